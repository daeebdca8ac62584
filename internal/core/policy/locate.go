package policy

import (
	"cmp"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/finding"
)

// Locate returns the position of the custom rule that gave a finding for an input. A finding does not say which
// definition gave it, so the rules run once more, with a tracer.
func (s *Set) Locate(stage Stage, input any, f finding.Finding) finding.Position {
	if f.Rule == RuleFailed || f.Rule == finding.RuleLimit || !s.HasCustom(stage) {
		return f.Position
	}
	tracer := &originTracer{wanted: f}
	traced := *s.custom.queries[stage]
	traced.tracer = tracer
	tracer.rules = traced.rules
	s.run(&traced, input)
	return s.custom.position(tracer.origin)
}

// originTracer notes the first definition of some rules that gives a finding.
type originTracer struct {
	rules  []string
	wanted finding.Finding
	origin *ast.Location
}

func (*originTracer) Enabled() bool { return true }

func (*originTracer) Config() topdown.TraceConfig { return topdown.TraceConfig{} }

func (t *originTracer) TraceEvent(event topdown.Event) {
	rule, isRule := event.Node.(*ast.Rule)
	if !isRule || event.Op != topdown.ExitOp || !slices.Contains(t.rules, regoName(rule)) {
		return
	}
	for _, f := range findingsOnExit(rule, event) {
		if f.Rule == t.wanted.Rule && f.Message == t.wanted.Message {
			t.origin = cmp.Or(t.origin, rule.Location)
		}
	}
}

// findingsOnExit returns what a definition adds to its rule, now that its body has held.
func findingsOnExit(rule *ast.Rule, event topdown.Event) finding.List {
	key := rule.Head.Key
	if ref := rule.Head.Ref(); len(ref) > 1 {
		key = ref[1]
	}
	if key != nil {
		return toFinding(regoName(rule), event.Plug(key)).List()
	}
	return ruleFindings(regoName(rule), event.Plug(rule.Head.Value))
}
