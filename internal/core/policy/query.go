package policy

import (
	"cmp"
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

// RuleCustom is the rule of a team's finding that names none.
const RuleCustom = "team-policy"

// query asks for all the deny and warn sets of one package at once. It calls the evaluator itself,
// since the rego package's conversions cost more than these rules do.
type query struct {
	compiler *ast.Compiler
	compiled ast.QueryCompiler
	body     ast.Body
	rules    []string
	// strict makes a built-in function's error a failure, where Rego would pass over the rule.
	strict bool
}

func newQuery(compiler *ast.Compiler, pkg string, rules []string, strict bool) (*query, error) {
	// A comprehension is defined even where its rule is not.
	parts := make([]string, len(rules))
	for i, rule := range rules {
		parts[i] = fmt.Sprintf("[found | found = %s.%s]", pkg, rule)
	}
	body, err := ast.ParseBodyWithOpts("result = ["+strings.Join(parts, ", ")+"]", ast.ParserOptions{Capabilities: capabilities()})
	if err != nil {
		return nil, err
	}
	q := &query{compiler: compiler, compiled: compiler.QueryCompiler(), rules: rules, strict: strict}
	q.body, err = q.compiled.Compile(body)
	return q, err
}

func (q *query) eval(store storage.Store, input ast.Value) (findings finding.List, err error) {
	ctx, cancel := context.Background(), topdown.NewCancel()
	defer time.AfterFunc(finding.MaxDuration, cancel.Cancel).Stop()
	txn, err := store.NewTransaction(ctx)
	if err != nil {
		return nil, err
	}
	defer store.Abort(ctx, txn)
	err = topdown.NewQuery(q.body).WithCompiler(q.compiler).WithQueryCompiler(q.compiled).WithStore(store).WithTransaction(txn).
		WithInput(ast.NewTerm(input)).WithCancel(cancel).WithStrictBuiltinErrors(q.strict).WithMetrics(metrics.NoOp()).
		Iter(ctx, func(result topdown.QueryResult) error {
			for i, sets := range items(result["result"]) {
				for _, set := range items(sets) {
					findings = append(findings, read(q.rules[i], set)...)
				}
			}
			return nil
		})
	return findings, err
}

// items returns the members of a set or a list, and any other value but false as the only one.
func items(term *ast.Term) (terms []*ast.Term) {
	switch v := term.Value.(type) {
	case ast.Set:
		return v.Slice()
	case *ast.Array:
		v.Foreach(func(item *ast.Term) { terms = append(terms, item) })
		return terms
	case ast.Boolean:
		if !v {
			return nil
		}
	}
	return []*ast.Term{term}
}

// read turns the value of a deny or warn rule into findings.
func read(rule string, value *ast.Term) (findings finding.List) {
	results := items(value)
	// In Rego v1, "deny[msg] if" gives a map of each message to true.
	if object, ok := value.Value.(ast.Object); ok && value.Get(ast.StringTerm("msg")) == nil {
		results = object.Keys()
	}
	for _, result := range results {
		f := finding.Finding{Rule: RuleCustom, Severity: finding.Error, Message: text(result)}
		if strings.HasPrefix(rule, "warn") {
			f.Severity = finding.Warning
		}
		if object, ok := result.Value.(ast.Object); ok {
			get := func(key string) *ast.Term { return object.Get(ast.StringTerm(key)) }
			f.Rule, f.Message = cmp.Or(text(get("rule")), f.Rule), cmp.Or(text(get("msg")), f.Message)
			f.Hint, f.Path = text(get("hint")), path(get("path"))
		} else if result.Value == ast.Boolean(true) {
			f.Message = "the rule " + rule + " holds"
		}
		findings = append(findings, f)
	}
	return findings
}

func text(term *ast.Term) string {
	if term == nil {
		return ""
	}
	if s, ok := term.Value.(ast.String); ok {
		return string(s)
	}
	return term.String()
}

// path reads a list of steps, or text such as "pool.subsets[0].name".
func path(term *ast.Term) (steps finding.Path) {
	if term == nil {
		return nil
	}
	if s, ok := term.Value.(ast.String); ok {
		return strings.FieldsFunc(string(s), func(r rune) bool { return strings.ContainsRune(".[]/", r) })
	}
	for _, step := range items(term) {
		steps = append(steps, text(step))
	}
	return steps
}
