package policy

import (
	"context"
	"maps"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/tester"

	"helm-sandbox/internal/core/finding"
)

// Test runs the team's *_test.rego files, and returns a finding for each test that does not pass.
func (g *Set) Test(ctx context.Context) (findings finding.List) {
	if len(g.custom.tests) == 0 || g.custom.broken {
		return nil
	}
	t := &customRules{files: maps.Clone(g.custom.files), modules: maps.Clone(g.custom.modules)}
	for _, src := range g.custom.tests {
		findings = append(findings, t.parse(src)...)
	}
	if findings != nil {
		return findings
	}
	txn, err := g.store.NewTransaction(ctx)
	if err != nil {
		return t.explain(err)
	}
	defer g.store.Abort(ctx, txn)
	results, err := tester.NewRunner().SetCompiler(ast.NewCompiler().WithCapabilities(capabilities())).
		SetStore(g.store).SetModules(t.modules).SetTimeout(finding.MaxDuration).RunTests(ctx, txn)
	if err != nil {
		return t.explain(err)
	}
	for result := range results {
		f := finding.Errorf("rego-test", "%s fails", result.Name).At(t.position(result.Location)).Hintf("correct the rule, or the test")
		if result.Error != nil {
			f.Message += ": " + t.failure(result.Error).Message
		}
		if !result.Pass() && !result.Skip {
			findings = append(findings, f)
		}
	}
	return findings
}
