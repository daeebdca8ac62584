package policy

import (
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/usage"
)

// RuleMisnamed is the rule for a custom rule that never runs, because its name is only nearly deny or warn.
const RuleMisnamed = "rego-name"

var (
	verdictWords = []string{"deny", "violation", "warn"}
	// relatedWords are too far from a verdict's name to count as typos of it.
	relatedWords = map[string]string{
		"denied": "deny", "denies": "deny", "denial": "deny", "denials": "deny", "warning": "warn", "warnings": "warn",
	}
	// ordinaryWords are near a verdict's name, but also start the names of helpers, such as warm_pools.
	ordinaryWords = []string{"warm", "yarn"}
	// nameParts splits a name in snake case or camel case after its first word.
	nameParts = regexp.MustCompile(`^([A-Z]?[a-z]+|[A-Z]+)_?(\w*)$`)
)

// CheckNames warns of the rules that are named nearly as one that denies or warns, and that no other rule uses.
func (s *Set) CheckNames() finding.List {
	var findings finding.List
	for _, module := range s.custom.modules {
		if _, runs := stageOf(module); !runs {
			continue
		}
		verdicts := verdictRules(module)
		for _, rule := range module.Rules {
			name := regoName(rule)
			meant := verdictMeant(name)
			if meant == "" || slices.Contains(verdicts, name) || !looksLikeVerdict(rule) || s.custom.uses(pathOf(rule)) {
				continue
			}
			f := finding.Warnf(RuleMisnamed, "nothing uses the rule %s, so it never runs", finding.Quote(name)).
				At(s.custom.position(rule.Location)).
				Hintf("did you mean %s?", finding.Quote(meant))
			findings = append(findings, f)
		}
	}
	return findings.Sorted()
}

// verdictMeant returns the name of a deny or warn rule that a name is near to, or "".
func verdictMeant(name string) string {
	parts := nameParts.FindStringSubmatch(name)
	if parts == nil {
		return ""
	}
	word := strings.ToLower(parts[1])
	rest := parts[2]
	if rest == "" && relatedWords[word] != "" {
		return relatedWords[word]
	}
	meant := word
	if !slices.Contains(verdictWords, word) {
		meant = usage.NearMiss(word, verdictWords)
	}
	if meant == "" || rest == "" {
		return meant
	}
	if slices.Contains(ordinaryWords, word) {
		return ""
	}
	return meant + "_" + strings.ToLower(rest)
}

// looksLikeVerdict is false for a function, and for a constant such as denyList := ["a"].
func looksLikeVerdict(rule *ast.Rule) bool {
	if len(rule.Head.Args) > 0 {
		return false
	}
	always := ast.NewBody(ast.NewExpr(ast.BooleanTerm(true)))
	return rule.Head.Key != nil || !rule.Body.Equal(always) || ast.ContainsComprehensions(rule.Head.Value)
}

// uses reports whether any rule can read what lies at a path under data.
func (c *customRules) uses(path ast.Ref) bool {
	used := false
	for _, module := range c.compiled {
		for _, rule := range module.Rules {
			ast.WalkRefs(rule, func(ref ast.Ref) bool {
				known := ref.GroundPrefix()
				used = used || path.HasPrefix(known) || known.HasPrefix(path)
				return used
			})
		}
	}
	return used
}
