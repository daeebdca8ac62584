package policy

import (
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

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
