package policy

import (
	"context"
	"maps"

	"github.com/open-policy-agent/opa/v1/tester"

	"helm-sandbox/internal/core/finding"
)

// Test runs the configuration's *_test.rego files, and returns a finding for each test that does not pass.
func (s *Set) Test(ctx context.Context) finding.List {
	if len(s.custom.tests) == 0 || s.custom.broken {
		return nil
	}
	// The tests are parsed into a copy, because the set may be in use.
	rules := &customRules{files: maps.Clone(s.custom.files), modules: maps.Clone(s.custom.modules)}
	var findings finding.List
	for _, src := range s.custom.tests {
		findings = append(findings, rules.parse(src)...)
	}
	if findings != nil {
		return findings
	}

	txn, err := s.store.NewTransaction(ctx)
	if err != nil {
		return rules.compileFailure(err)
	}
	defer s.store.Abort(ctx, txn)
	results, err := tester.NewRunner().
		SetCompiler(newCompiler()).
		SetStore(s.store).
		SetModules(rules.modules).
		SetTimeout(finding.MaxDuration).
		RunTests(ctx, txn)
	if err != nil {
		return rules.compileFailure(err)
	}
	for result := range results {
		if !result.Pass() && !result.Skip {
			findings = append(findings, rules.testFailure(result))
		}
	}
	return findings
}

func (c *customRules) testFailure(result *tester.Result) finding.Finding {
	f := finding.Errorf("rego-test", "%s fails", result.Name).
		At(c.position(result.Location)).
		Hintf("correct the rule, or the test")
	if result.Error != nil {
		f.Message += ": " + c.evalFailure(result.Error).Message
	}
	return f
}
