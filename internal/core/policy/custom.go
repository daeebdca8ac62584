package policy

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// testSuffix ends the name of a file that holds tests of rules.
const testSuffix = "_test.rego"

// customRules is the Rego of a configuration.
type customRules struct {
	// files and modules have the same keys, which are the file names in OPA's locations.
	files   map[string]*document.File
	modules map[string]*ast.Module
	// compiled are the modules as the compiler has rewritten them.
	compiled map[string]*ast.Module
	// tests are parsed only when they are run.
	tests   []document.Source
	queries map[Stage]*query
	// broken is set if the rules do not parse or compile.
	broken bool
}

func compileCustom(sources []document.Source) (*customRules, finding.List) {
	c := &customRules{
		files:   map[string]*document.File{},
		modules: map[string]*ast.Module{},
		queries: map[Stage]*query{},
	}
	var findings finding.List
	for _, src := range sources {
		if strings.HasSuffix(cmp.Or(src.Key, src.Name), testSuffix) {
			c.tests = append(c.tests, src)
		} else {
			findings = append(findings, c.parse(src)...)
		}
	}
	if findings != nil {
		c.broken = true
		return c, findings
	}
	if len(c.modules) == 0 {
		return c, nil
	}

	compiler := newCompiler()
	compiler.Compile(c.modules)
	if compiler.Failed() {
		c.broken = true
		return c, c.compileFailure(compiler.Errors)
	}
	c.compiled = compiler.Modules
	return c, c.prepareQueries(compiler)
}

// parse reads Rego v1, or else the older syntax, in which many Conftest rules are written.
func (c *customRules) parse(src document.Source) finding.List {
	file, findings := document.Open(src)
	if findings != nil {
		return findings
	}
	// All the rules in a ConfigMap manifest have that file's name, so the key tells them apart.
	name := src.Name + "#" + src.Key
	c.files[name] = file

	module, errV1 := ast.ParseModuleWithOpts(name, file.Text, parserOptions())
	if errV1 == nil {
		c.modules[name] = module
		return nil
	}
	module, errV0 := ast.ParseModuleWithOpts(name, file.Text, ast.ParserOptions{RegoVersion: ast.RegoV0})
	if errV0 != nil {
		return c.compileFailure(errV1)[:1] // The parser's later errors follow from its first.
	}
	c.modules[name] = module
	return nil
}

// prepareQueries makes a query for each stage that has deny or warn rules, and warns of those that no stage runs.
func (c *customRules) prepareQueries(compiler *ast.Compiler) finding.List {
	var findings finding.List
	rulesByStage := map[Stage][]string{}
	for _, module := range c.modules {
		rules := verdictRules(module)
		if len(rules) == 0 {
			continue
		}
		stage, ok := stageOf(module)
		if !ok {
			findings = append(findings, c.neverRuns(module))
			continue
		}
		rulesByStage[stage] = append(rulesByStage[stage], rules...)
	}
	findings = findings.Sorted()

	for stage, rules := range rulesByStage {
		slices.Sort(rules)
		q, err := newQuery(compiler, customPackage(stage), slices.Compact(rules))
		if err != nil {
			findings = append(findings, c.compileFailure(err)...)
			continue
		}
		q.strictBuiltinErrors = true
		c.queries[stage] = q
	}
	return findings
}

func (c *customRules) neverRuns(module *ast.Module) finding.Finding {
	return finding.Warnf("rego-package", "the rules of %s never run", module.Package).
		At(c.position(module.Package.Location)).
		Hintf("use package sandbox.template, sandbox.catalog or sandbox.admission")
}

// verdictRules returns the names of a module's rules that deny or warn. They are named as Conftest names them.
func verdictRules(module *ast.Module) []string {
	verdictName := regexp.MustCompile(`^(deny|violation|warn)(_\w+)?$`)
	var names []string
	for _, rule := range module.Rules {
		name := regoName(rule)
		isFunction := len(rule.Head.Args) > 0
		if verdictName.MatchString(name) && !isFunction {
			names = append(names, name)
		}
	}
	return names
}

func customPackage(stage Stage) string { return "data.sandbox." + string(stage) }

// stageOf returns the stage that runs a module's package, if there is one.
func stageOf(module *ast.Module) (Stage, bool) {
	for _, stage := range stages {
		if customPackage(stage) == module.Package.Path.String() {
			return stage, true
		}
	}
	return "", false
}
