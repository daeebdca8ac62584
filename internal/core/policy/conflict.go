package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/finding"
)

const formSet = "a set"

// isConflict reads OPA's message, because a conflict has the same code as every type error.
func isConflict(problem *ast.Error) bool {
	return strings.HasPrefix(problem.Message, "conflicting rules")
}

// explainConflict names both sides of a conflict. OPA names only the rule's first definition, which may be correct.
func (c *customRules) explainConflict(f finding.Finding) finding.Finding {
	var rules []*ast.Rule
	for _, name := range slices.Sorted(maps.Keys(c.modules)) {
		rules = append(rules, c.modules[name].Rules...)
	}
	at := slices.IndexFunc(rules, func(rule *ast.Rule) bool { return c.position(rule.Location) == f.Position })
	if at < 0 {
		return f
	}
	named := rules[at]
	at = slices.IndexFunc(rules, func(rule *ast.Rule) bool {
		return pathOf(rule).Equal(pathOf(named)) && formOf(rule) != formOf(named)
	})
	if at < 0 {
		return f
	}
	blamed, other := named, rules[at]
	// A set is the usual form of deny and warn, so the other side is the likelier mistake.
	if formOf(blamed) == formSet {
		blamed, other = other, blamed
	}
	f.Message += fmt.Sprintf(": it is %s here, and %s at %s", formOf(blamed), formOf(other), c.position(other.Location))
	f.Hint = "give every definition the same form, or another name"
	if formOf(other) == formSet {
		f.Hint = fmt.Sprintf(`write '%s contains "message" if ...', or give the rule another name`, regoName(other))
	}
	return f.At(c.position(blamed.Location))
}

// pathOf returns where a rule lies under data.
func pathOf(rule *ast.Rule) ast.Ref {
	return rule.Module.Package.Path.Extend(rule.Head.Ref().GroundPrefix())
}

func formOf(rule *ast.Rule) string {
	switch {
	case len(rule.Head.Args) > 0:
		return fmt.Sprintf("a function of arity %d", len(rule.Head.Args))
	case !rule.Head.Ref().IsGround():
		return "a map"
	case rule.Head.RuleKind() == ast.MultiValue:
		return formSet
	}
	return "a single value"
}
