package policy

import (
	"cmp"
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/finding"
)

// Rule is one definition of a custom deny or warn rule.
type Rule struct {
	// Name is the name that the rule gives its findings, or else its name in Rego.
	Name    string `json:"rule"`
	Package string `json:"package"`
	finding.Position
}

// Coverage records which custom rules have denied or warned. It is safe for concurrent use.
type Coverage struct {
	custom *customRules
	// triggered holds the position of each such rule.
	triggered sync.Map
}

// WithCoverage returns a copy of the set whose evaluations are recorded.
func (s *Set) WithCoverage() (*Set, *Coverage) {
	coverage := &Coverage{custom: s.custom}
	custom := *s.custom
	custom.queries = map[Stage]*query{}
	for stage, q := range s.custom.queries {
		traced := *q
		traced.tracer = coverageTracer{coverage}
		custom.queries[stage] = &traced
	}
	set := *s
	set.custom = &custom
	return &set, coverage
}

// Untriggered returns the rules that have neither denied nor warned, in the order of their files.
func (c *Coverage) Untriggered() []Rule {
	rules := []Rule{}
	for _, module := range c.custom.modules {
		verdicts := verdictRules(module)
		for _, rule := range module.Rules {
			isVerdict := !rule.Default && slices.Contains(verdicts, regoName(rule))
			if !isVerdict || c.wasTriggered(rule) {
				continue
			}
			rules = append(rules, Rule{
				Name:     cmp.Or(findingName(rule), regoName(rule)),
				Package:  module.Package.Path.String()[len("data."):],
				Position: c.custom.position(rule.Location),
			})
		}
	}
	slices.SortFunc(rules, func(a, b Rule) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	return rules
}

// wasTriggered reports whether a rule, or one of its else branches, gave a result.
func (c *Coverage) wasTriggered(rule *ast.Rule) bool {
	for branch := rule; branch != nil; branch = branch.Else {
		if _, ok := c.triggered.Load(c.custom.position(branch.Location)); ok {
			return true
		}
	}
	return false
}

func regoName(rule *ast.Rule) string { return rule.Head.Ref()[0].String() }

// findingName returns the first name that a rule spells out as {"rule": "name"}, or "".
func findingName(rule *ast.Rule) string {
	name := ""
	ast.WalkTerms(rule, func(term *ast.Term) bool {
		object, isObject := term.Value.(ast.Object)
		if isObject && field(object, "rule") != nil {
			text, _ := field(object, "rule").Value.(ast.String)
			name = cmp.Or(name, string(text))
		}
		return name != ""
	})
	return name
}

// coverageTracer follows an evaluation, since a rule's findings do not say which of its definitions gave them.
type coverageTracer struct{ coverage *Coverage }

func (coverageTracer) Enabled() bool { return true }

func (coverageTracer) Config() topdown.TraceConfig { return topdown.TraceConfig{} }

func (t coverageTracer) TraceEvent(event topdown.Event) {
	rule, isRule := event.Node.(*ast.Rule)
	if !isRule || event.Op != topdown.ExitOp {
		return
	}
	// A rule such as "deny := [msg | ...]" succeeds also when its list is empty.
	if rule.Head.Value != nil && len(items(event.Plug(rule.Head.Value))) == 0 {
		return
	}
	t.coverage.triggered.Store(t.coverage.custom.position(rule.Location), true)
}
