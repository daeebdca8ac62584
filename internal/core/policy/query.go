package policy

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	"github.com/open-policy-agent/opa/v1/storage"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/finding"
)

// resultVariable holds a query's answer: a list for each rule, with the rule's value in it if it has one.
const resultVariable = "result"

// query asks for all the deny and warn rules of one package at once. It calls OPA's evaluator directly,
// since the conversions of OPA's rego package cost more than these rules do.
type query struct {
	compiler      *ast.Compiler
	queryCompiler ast.QueryCompiler
	body          ast.Body
	rules         []string
	// strictBuiltinErrors makes an error in one of Rego's functions a failure. Otherwise, Rego skips the rule.
	strictBuiltinErrors bool
	// tracer is set only while coverage is recorded, or a finding is located.
	tracer topdown.QueryTracer
}

func newQuery(compiler *ast.Compiler, pkg string, rules []string) (*query, error) {
	// A comprehension is defined even where its rule is not, so one undefined rule does not hide the others.
	comprehensions := make([]string, len(rules))
	for i, rule := range rules {
		comprehensions[i] = fmt.Sprintf("[found | found = %s.%s]", pkg, rule)
	}
	source := fmt.Sprintf("%s = [%s]", resultVariable, strings.Join(comprehensions, ", "))
	parsed, err := ast.ParseBodyWithOpts(source, parserOptions())
	if err != nil {
		return nil, err
	}
	queryCompiler := compiler.QueryCompiler()
	body, err := queryCompiler.Compile(parsed)
	if err != nil {
		return nil, err
	}
	return &query{compiler: compiler, queryCompiler: queryCompiler, body: body, rules: rules}, nil
}

// eval runs the rules on an input, until the time limit or the end of the context.
func (q *query) eval(ctx context.Context, store storage.Store, input ast.Value) (finding.List, error) {
	cancel := topdown.NewCancel()
	timer := time.AfterFunc(finding.MaxDuration, cancel.Cancel)
	defer timer.Stop()
	stopWatching := context.AfterFunc(ctx, cancel.Cancel)
	defer stopWatching()

	txn, err := store.NewTransaction(ctx)
	if err != nil {
		return nil, err
	}
	defer store.Abort(ctx, txn)

	evaluation := topdown.NewQuery(q.body).
		WithCompiler(q.compiler).
		WithQueryCompiler(q.queryCompiler).
		WithStore(store).
		WithTransaction(txn).
		WithInput(ast.NewTerm(input)).
		WithCancel(cancel).
		WithStrictBuiltinErrors(q.strictBuiltinErrors).
		WithMetrics(metrics.NoOp())
	if q.tracer != nil {
		evaluation = evaluation.WithQueryTracer(q.tracer)
	}
	var findings finding.List
	err = evaluation.Iter(ctx, func(result topdown.QueryResult) error {
		findings = append(findings, q.findings(result[resultVariable])...)
		return nil
	})
	return findings, err
}

func (q *query) findings(answer *ast.Term) finding.List {
	var findings finding.List
	for i, values := range items(answer) {
		for _, value := range items(values) {
			findings = append(findings, ruleFindings(q.rules[i], value)...)
		}
	}
	return findings
}
