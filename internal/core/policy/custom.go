package policy

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

const (
	testSuffix = "_test.rego"
	// RuleFailed is the rule for a policy that could not be evaluated.
	RuleFailed = "policy-failed"
)

// customRules is a team's own rules.
type customRules struct {
	files   map[string]*document.File
	modules map[string]*ast.Module
	tests   []document.Source
	queries map[Stage]*query
	broken  bool
}

func compileCustom(sources []document.Source) (*customRules, finding.List) {
	t := &customRules{files: map[string]*document.File{}, modules: map[string]*ast.Module{}, queries: map[Stage]*query{}}
	var findings finding.List
	for _, src := range sources {
		if strings.HasSuffix(cmp.Or(src.Key, src.Name), testSuffix) {
			t.tests = append(t.tests, src)
		} else {
			findings = append(findings, t.parse(src)...)
		}
	}
	if t.broken = findings != nil; t.broken || len(t.modules) == 0 {
		return t, findings
	}
	compiler := ast.NewCompiler().WithCapabilities(capabilities())
	if compiler.Compile(t.modules); compiler.Failed() {
		t.broken = true
		return t, t.explain(compiler.Errors)
	}
	rules, findings := t.verdicts()
	for stage, names := range rules {
		var err error
		if t.queries[stage], err = newQuery(compiler, packageOf(stage), slices.Sorted(maps.Keys(names)), true); err != nil {
			findings = append(findings, t.explain(err)...)
		}
	}
	return t, findings
}

func packageOf(stage Stage) string { return "data.sandbox." + string(stage) }

// parse reads Rego v1, and failing that the older syntax, in which many Conftest rules are written.
func (t *customRules) parse(src document.Source) finding.List {
	file, findings := document.Open(src)
	if findings != nil {
		return findings
	}
	// The policies of a ConfigMap manifest all have its name.
	name := src.Name + "#" + src.Key
	t.files[name] = file
	module, err := ast.ParseModuleWithOpts(name, file.Text, ast.ParserOptions{Capabilities: capabilities()})
	if err != nil {
		var errOld error
		if module, errOld = ast.ParseModuleWithOpts(name, file.Text, ast.ParserOptions{RegoVersion: ast.RegoV0}); errOld != nil {
			return t.explain(err)[:1] // The parser's later errors follow from its first.
		}
	}
	t.modules[name] = module
	return nil
}

// verdicts returns the names of the deny and warn rules of each stage, and warns of those that no stage runs.
func (t *customRules) verdicts() (map[Stage]map[string]bool, finding.List) {
	isVerdict := regexp.MustCompile(`^(deny|violation|warn)(_\w+)?$`)
	rules := map[Stage]map[string]bool{}
	var findings finding.List
	for _, module := range t.modules {
		at := slices.IndexFunc(stages, func(s Stage) bool { return packageOf(s) == module.Package.Path.String() })
		for _, rule := range module.Rules {
			name := rule.Head.Ref()[0].String()
			switch {
			case !isVerdict.MatchString(name) || len(rule.Head.Args) > 0:
			case at < 0:
				findings = append(findings, finding.Warnf("rego-package", "the rules of %s never run", module.Package).At(t.position(module.Package.Location)).
					Hintf("use package sandbox.template, sandbox.catalog or sandbox.admission"))
			case rules[stages[at]] == nil:
				rules[stages[at]] = map[string]bool{name: true}
			default:
				rules[stages[at]][name] = true
			}
		}
	}
	return rules, findings.Sorted()
}

func (t *customRules) position(at *ast.Location) finding.Position {
	if at == nil || t.files[at.File] == nil {
		return finding.Position{}
	}
	return t.files[at.File].At(at.Row, at.Col)
}

// explain turns the compiler's errors into at least one finding.
func (t *customRules) explain(err error) (findings finding.List) {
	all, _ := errors.AsType[ast.Errors](err)
	if one, ok := errors.AsType[*ast.Error](err); ok {
		all = ast.Errors{one}
	}
	for _, e := range all {
		hint := "correct the rule; docs/policies.md shows its form"
		if strings.Contains(e.Message, ast.HTTPSend.Name) || strings.Contains(e.Message, ast.NetLookupIPAddr.Name) {
			hint = "rules have no network access; put the data in the values"
		}
		findings = append(findings, finding.Errorf("rego", "%s", e.Message).At(t.position(e.Location)).Hintf("%s", hint))
	}
	if findings == nil {
		return finding.Errorf("rego", "%v", err).Hintf("correct the rule").List()
	}
	return findings
}

// failure is the finding for an evaluation that ended in an error.
func (t *customRules) failure(err error) finding.Finding {
	f := finding.Errorf(RuleFailed, "a rule failed: %v", err).Hintf("a rule that fails denies: correct the rule")
	if e, ok := errors.AsType[*topdown.Error](err); ok {
		f.Position, f.Message = t.position(e.Location), "a rule failed: "+e.Message
	}
	if topdown.IsCancel(err) {
		f.Rule, f.Message = finding.RuleLimit, "the policies take longer than the limit of "+finding.MaxDuration.String()
	}
	return f
}
