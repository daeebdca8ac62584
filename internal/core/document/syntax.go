package document

import (
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// SyntaxError is a finding at a line and column of a text whose file is not known.
type SyntaxError struct {
	Finding      finding.Finding
	Line, Column int
}

func errorAt(n *yaml.Node, f finding.Finding) *SyntaxError {
	return &SyntaxError{Finding: f, Line: n.Line, Column: n.Column}
}

func tooDeep(n *yaml.Node) *SyntaxError {
	return errorAt(n, finding.Errorf(finding.RuleLimit, "nesting is deeper than the limit of %d", finding.MaxDepth).
		Hintf("flatten the structure"))
}

// isDepthError recognises the nesting limits of the JSON and YAML libraries, which have no typed errors for them.
func isDepthError(err error) bool { return strings.Contains(err.Error(), "max depth") }
