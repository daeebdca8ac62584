package policy

import (
	"fmt"
	"io/fs"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/policies"
)

// builtInQueries compiles the rules of each stage on first use. Every Set shares them.
var builtInQueries = map[Stage]func() *query{
	Template:  compileOnce(Template),
	Catalog:   compileOnce(Catalog),
	Admission: compileOnce(Admission),
}

// skippedCompilerStages only look for mistakes in the rules, or serve features that the built-in rules do not use.
// Skipping them shortens the start of every run. The rules' own tests run all of them.
var skippedCompilerStages = []ast.StageID{
	ast.StageCheckTypes,
	ast.StageCheckRecursion,
	ast.StageCheckUndefinedFuncs,
	ast.StageCheckRuleConflicts,
	ast.StageCheckVoidCalls,
	ast.StageCheckSafetyRuleHeads,
	ast.StageCheckUnsafeBuiltins,
	ast.StageCheckDeprecatedBuiltins,
	ast.StageBuildRequiredCapabilities,
	ast.StageRewritePrintCalls,
	ast.StageRewriteTemplateStrings,
	ast.StageRewriteRegoMetadataCalls,
	ast.StageRewriteWithValues,
}

// Prepare starts to compile the built-in rules on idle cores, while a short run reads its files.
func Prepare() {
	go builtInQueries[Admission]()
	go builtInQueries[Template]()
}

func compileOnce(stage Stage) func() *query {
	return sync.OnceValue(func() *query {
		q, err := compileBuiltIn(stage)
		if err != nil {
			panic(fmt.Sprintf("the embedded %s rules: %v", stage, err))
		}
		return q
	})
}

func compileBuiltIn(stage Stage) (*query, error) {
	modules, err := parseBuiltIn(stage)
	if err != nil {
		return nil, err
	}
	compiler := newCompiler().WithSkipStages(skippedCompilerStages...)
	compiler.Compile(modules)
	if compiler.Failed() {
		return nil, compiler.Errors
	}
	return newQuery(compiler, "data.builtin."+string(stage), []string{"deny", "warn"})
}

func parseBuiltIn(stage Stage) (map[string]*ast.Module, error) {
	names, _ := fs.Glob(policies.Files, string(stage)+"/*.rego") // The pattern is well formed.
	// The catalogue's rules do not use the library, which saves a render 2 ms.
	if stage != Catalog {
		names = append(names, "lib.rego")
	}
	modules := map[string]*ast.Module{}
	for _, name := range names {
		if strings.HasSuffix(name, testSuffix) {
			continue
		}
		text, err := policies.Files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		module, err := ast.ParseModuleWithOpts(name, string(text), parserOptions())
		if err != nil {
			return nil, err
		}
		modules[name] = module
	}
	return modules, nil
}
