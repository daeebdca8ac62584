package policy

import (
	"cmp"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/finding"
)

// RuleCustom is the rule name of a finding whose custom rule gives none.
const RuleCustom = "team-policy"

// ruleFindings turns the value of a deny or warn rule into findings.
func ruleFindings(rule string, value *ast.Term) finding.List {
	results := items(value)
	// In Rego v1, "deny[msg] if" gives a map of each message to true.
	if object, ok := value.Value.(ast.Object); ok && field(object, "msg") == nil {
		results = object.Keys()
	}
	var findings finding.List
	for _, result := range results {
		findings = append(findings, toFinding(rule, result))
	}
	return findings
}

// toFinding reads one result: a message, an object with msg, rule, hint and path, or just true.
func toFinding(rule string, result *ast.Term) finding.Finding {
	f := finding.Finding{Rule: RuleCustom, Severity: finding.Error, Message: toText(result)}
	if strings.HasPrefix(rule, "warn") {
		f.Severity = finding.Warning
	}
	switch value := result.Value.(type) {
	case ast.Object:
		f.Rule = cmp.Or(toText(field(value, "rule")), f.Rule)
		f.Message = cmp.Or(toText(field(value, "msg")), f.Message)
		f.Hint = toText(field(value, "hint"))
		f.Path = toPath(field(value, "path"))
	case ast.Boolean:
		if value {
			f.Message = "the rule " + rule + " holds"
		}
	}
	return f
}

func field(object ast.Object, key string) *ast.Term { return object.Get(ast.StringTerm(key)) }

// items returns the elements of a set or a list. False has none, and any other value is its own only element.
func items(term *ast.Term) []*ast.Term {
	switch value := term.Value.(type) {
	case ast.Set:
		return value.Slice()
	case *ast.Array:
		var elements []*ast.Term
		value.Foreach(func(element *ast.Term) { elements = append(elements, element) })
		return elements
	case ast.Boolean:
		if !value {
			return nil
		}
	}
	return []*ast.Term{term}
}

// toText returns a string without its quotes, and any other value as Rego writes it.
func toText(term *ast.Term) string {
	if term == nil {
		return ""
	}
	if text, ok := term.Value.(ast.String); ok {
		return string(text)
	}
	return term.String()
}

// toPath reads a list of steps, or text such as "pool.subsets[0].name".
func toPath(term *ast.Term) finding.Path {
	if term == nil {
		return nil
	}
	if text, ok := term.Value.(ast.String); ok {
		return strings.FieldsFunc(string(text), func(r rune) bool { return strings.ContainsRune(".[]/", r) })
	}
	var path finding.Path
	for _, step := range items(term) {
		path = append(path, toText(step))
	}
	return path
}
