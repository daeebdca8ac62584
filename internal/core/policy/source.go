package policy

import (
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/policies"
)

// This file answers lint's questions about the text of the rules.

// RuleNames returns the names that the built-in and the custom rules give their findings, where these are literal.
func (s *Set) RuleNames() []string {
	var texts []string
	paths, _ := fs.Glob(policies.Files, "*/*.rego") // The pattern is well formed.
	for _, path := range append(paths, "lib.rego") {
		text, _ := policies.Files.ReadFile(path) // The file is embedded.
		texts = append(texts, string(text))
	}
	for _, file := range s.custom.files {
		texts = append(texts, file.Text)
	}
	// A name starts a call of problem, an object with the key "rule", or a list in a set.
	namePattern := regexp.MustCompile(`(?:problem\(\s*|"rule":\s*|\{\[)"([^"]+)"`)
	names := []string{RuleCustom}
	for _, match := range namePattern.FindAllStringSubmatch(strings.Join(texts, "\n"), -1) {
		names = append(names, match[1])
	}
	return names
}

// Literals returns the quoted texts of the custom rules, in order.
func (s *Set) Literals() []string {
	found := map[string]bool{}
	for _, module := range s.custom.modules {
		ast.WalkTerms(module, func(term *ast.Term) bool {
			// The steps of a reference, such as input.userInfo, are strings without quotes.
			text, isText := term.Value.(ast.String)
			if isText && term.Location != nil && strings.ContainsAny(string(term.Location.Text), "\"`") {
				found[string(text)] = true
			}
			return false
		})
	}
	return slices.Sorted(maps.Keys(found))
}

// messageStart is how much of a message is looked for in a rule. The rest may be filled in by sprintf.
const messageStart = 12

// Locate returns the position of the custom rule that likely gave a finding: the one that holds its name or the start
// of its message, or else the first one of its stage that denies.
func (s *Set) Locate(stage Stage, f finding.Finding) finding.Position {
	rules := s.custom.rulesOf(stage)
	start := f.Message[:min(len(f.Message), messageStart)]
	for _, clue := range []string{strconv.Quote(f.Rule), f.Message, start, "deny"} {
		for _, rule := range rules {
			if strings.Contains(string(rule.Location.Text), clue) {
				return s.custom.position(rule.Location)
			}
		}
	}
	if len(rules) == 0 {
		return finding.Position{}
	}
	return s.custom.position(rules[0].Location)
}

// rulesOf returns the rules of a stage's package, in the order of their files.
func (c *customRules) rulesOf(stage Stage) []*ast.Rule {
	var rules []*ast.Rule
	for _, name := range slices.Sorted(maps.Keys(c.modules)) {
		if own, _ := stageOf(c.modules[name]); own == stage {
			rules = append(rules, c.modules[name].Rules...)
		}
	}
	return rules
}
