package policy

import (
	"context"
	"maps"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/tester"

	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/limit"
)

// Test runs the team's *_test.rego files, and returns a finding for each test that does not pass.
func (g *Gate) Test(ctx context.Context) (findings finding.List) {
	if len(g.team.tests) == 0 || g.team.broken {
		return nil
	}
	t := &team{files: maps.Clone(g.team.files), modules: maps.Clone(g.team.modules)}
	for _, src := range g.team.tests {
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
		SetStore(g.store).SetModules(t.modules).SetTimeout(limit.Time).RunTests(ctx, txn)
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
