package policy

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/finding"
)

const (
	// RuleFailed is the rule for a policy that could not be evaluated.
	RuleFailed = "policy-failed"
	// ruleRego is the rule for Rego that does not parse or compile.
	ruleRego = "rego"
)

// position returns the place of one of OPA's locations. A location outside the custom rules has none.
func (c *customRules) position(location *ast.Location) finding.Position {
	if location == nil || c.files[location.File] == nil {
		return finding.Position{}
	}
	return c.files[location.File].At(location.Row, location.Col)
}

// withFileNames rewrites the places that one of OPA's messages names, so that they are places in the user's files.
func (c *customRules) withFileNames(message string) string {
	for name, file := range c.files {
		place := regexp.MustCompile(regexp.QuoteMeta(name) + `:\d+`)
		message = place.ReplaceAllStringFunc(message, func(match string) string {
			row, _ := strconv.Atoi(strings.TrimPrefix(match, name+":"))
			position := file.At(row, 1)
			return fmt.Sprintf("%s:%d", position.File, position.Line)
		})
	}
	return message
}

// compileFailure turns the errors of the parser or the compiler into at least one finding.
func (c *customRules) compileFailure(err error) finding.List {
	problems, _ := errors.AsType[ast.Errors](err)
	if single, ok := errors.AsType[*ast.Error](err); ok {
		problems = ast.Errors{single}
	}
	if len(problems) == 0 {
		return finding.Errorf(ruleRego, "%s", c.withFileNames(err.Error())).Hintf("correct the rule").List()
	}
	var findings finding.List
	for _, problem := range problems {
		f := finding.Errorf(ruleRego, "%s", c.withFileNames(problem.Message)).At(c.position(problem.Location))
		f.Hint = "correct the rule; docs/policies.md shows its form"
		if namesNetworkFunction(problem) {
			f.Hint = "rules have no network access; put the data in the values"
		}
		if isConflict(problem) {
			f = c.explainConflict(f)
		}
		findings = append(findings, f)
	}
	return findings
}

// namesNetworkFunction reads OPA's message, because OPA names an undefined function nowhere else.
func namesNetworkFunction(problem *ast.Error) bool {
	return strings.Contains(problem.Message, ast.HTTPSend.Name) ||
		strings.Contains(problem.Message, ast.NetLookupIPAddr.Name)
}

// evalFailure returns the finding for an evaluation that ended in an error.
func (c *customRules) evalFailure(err error) finding.Finding {
	f := finding.Errorf(RuleFailed, "a rule failed: %v", err).Hintf("a rule that fails denies: correct the rule")
	if evalErr, ok := errors.AsType[*topdown.Error](err); ok {
		f.Position = c.position(evalErr.Location)
		f.Message = "a rule failed: " + evalErr.Message
	}
	f.Message = c.withFileNames(f.Message)
	if topdown.IsCancel(err) {
		f.Rule = finding.RuleLimit
		f.TimedOut = true
		f.Message = "the policies take longer than the limit of " + finding.MaxDuration.String()
	}
	return f
}
