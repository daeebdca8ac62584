package policy

import (
	"fmt"
	"io/fs"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"

	"helm-sandbox/policies"
)

// builtIn compiles each stage on first use, once for all gates.
var builtIn = func() map[Stage]func() *query {
	queries := map[Stage]func() *query{}
	for _, stage := range stages {
		queries[stage] = sync.OnceValue(func() *query {
			q, err := compileBuiltIn(stage)
			if err != nil {
				panic(fmt.Sprintf("the embedded %s rules: %v", stage, err))
			}
			return q
		})
	}
	return queries
}()

// Prepare starts to compile the built-in rules on idle cores, while a short run reads its files.
func Prepare() {
	go builtIn[Admission]()
	go builtIn[Template]()
}

func compileBuiltIn(stage Stage) (*query, error) {
	names, _ := fs.Glob(policies.Files, string(stage)+"/*.rego") // The pattern is well formed.
	modules := map[string]*ast.Module{}
	if stage != Catalog { // Its two rules do without, which saves a render 2 ms.
		names = append(names, "lib.rego")
	}
	for _, name := range names {
		if strings.HasSuffix(name, testSuffix) {
			continue
		}
		text, err := policies.Files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		if modules[name], err = ast.ParseModuleWithOpts(name, string(text), ast.ParserOptions{Capabilities: capabilities()}); err != nil {
			return nil, err
		}
	}
	// These stages only look for mistakes in the rules, or serve what the rules do not use. The rules' tests run them all.
	compiler := ast.NewCompiler().WithCapabilities(capabilities()).WithSkipStages(
		ast.StageCheckTypes, ast.StageCheckRecursion, ast.StageCheckUndefinedFuncs, ast.StageCheckRuleConflicts, ast.StageCheckVoidCalls,
		ast.StageCheckSafetyRuleHeads, ast.StageCheckUnsafeBuiltins, ast.StageCheckDeprecatedBuiltins, ast.StageBuildRequiredCapabilities,
		ast.StageRewritePrintCalls, ast.StageRewriteTemplateStrings, ast.StageRewriteRegoMetadataCalls, ast.StageRewriteWithValues)
	if compiler.Compile(modules); compiler.Failed() {
		return nil, compiler.Errors
	}
	return newQuery(compiler, "data.builtin."+string(stage), []string{"deny", "warn"}, false)
}
