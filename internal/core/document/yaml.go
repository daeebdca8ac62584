package document

import (
	"errors"
	"io"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// ParseYAML parses a text of one document, and resolves its aliases and merge keys within the limits.
// The node is nil if the text holds no value.
func ParseYAML(text string) (*yaml.Node, *SyntaxError) {
	root, err := onlyDocument(text)
	if root == nil {
		return nil, err
	}
	r := resolver{budget: 2*len(text) + aliasAllowance}
	return r.resolve(root, 1)
}

// onlyDocument returns the one document of a text that holds a value, or nil.
func onlyDocument(text string) (*yaml.Node, *SyntaxError) {
	var root *yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		if errors.Is(err, io.EOF) {
			return root, nil
		}
		if err != nil {
			return nil, yamlError(text, err)
		}
		if len(doc.Content) == 0 || IsNull(doc.Content[0]) {
			continue
		}
		if root != nil {
			return nil, errorAt(doc.Content[0], finding.Errorf(RuleSyntax, "a second YAML document starts here").
				Hintf("this file holds one document: join the two, or remove one"))
		}
		root = doc.Content[0]
	}
}

// yamlError says where and why a text is not valid YAML.
func yamlError(text string, err error) *SyntaxError {
	problem, line := splitYAMLError(err)
	if isDepthError(err) {
		return tooDeep(&yaml.Node{Line: line})
	}
	line = firstBadLine(text, line, problem)
	for i, content := range strings.SplitN(text, "\n", line+1) {
		if pastedKey(strings.TrimLeft(content, " -")) {
			return &SyntaxError{Finding: noBreakSpace(), Line: i + 1}
		}
	}
	f := finding.Errorf(RuleSyntax, "not valid YAML: %s", problem).Hintf("%s", yamlHint(problem))
	return &SyntaxError{Finding: f, Line: line}
}

// splitYAMLError reads the library's "yaml: line 3: problem", since it has no typed syntax error.
func splitYAMLError(err error) (problem string, line int) {
	problem = strings.TrimPrefix(err.Error(), "yaml: ")
	rest, hasLine := strings.CutPrefix(problem, "line ")
	if !hasLine {
		return problem, 1
	}
	number, problem, _ := strings.Cut(rest, ": ")
	line, _ = strconv.Atoi(number)
	return problem, line
}

// yamlHint chooses advice by the library's words for a problem.
func yamlHint(problem string) string {
	if strings.Contains(problem, "tab") || strings.Contains(problem, "cannot start any token") {
		return "indent with spaces, not tabs, and quote text that starts with @ or `"
	}
	return "check the indentation, and quote text that holds ': ' or ' #' or starts with a sign"
}

// pastedKey recognises "key: value" copied from a web page with a no-break space, which YAML reads as one word.
func pastedKey(text string) bool {
	key, _, found := strings.Cut(text, ":\u00a0")
	return found && !strings.ContainsAny(key, " \n")
}

func noBreakSpace() finding.Finding {
	return finding.Errorf(RuleSyntax, "a no-break space follows the colon").
		Hintf("type a plain space there, or quote the text")
}

// firstBadLine corrects the parser, which often names the start of the enclosing block: the fault is
// on the first line with which the text fails in the same way.
func firstBadLine(text string, from int, problem string) int {
	from = max(from, 1)
	if len(text) > finding.MaxObjectSize {
		return from
	}
	starts := append(lineStarts(text), len(text))
	lastLine := len(starts) - 1
	return from + sort.Search(max(0, lastLine-from), func(i int) bool {
		return failsWith(text[:starts[from+i]], problem)
	})
}

func failsWith(text, problem string) bool {
	err := yaml.Unmarshal([]byte(text), new(yaml.Node))
	return err != nil && strings.HasSuffix(err.Error(), problem)
}
