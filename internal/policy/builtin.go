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
	for _, compile := range builtIn {
		go compile()
	}
}

func compileBuiltIn(stage Stage) (*query, error) {
	names, _ := fs.Glob(policies.Files, string(stage)+"/*.rego") // The pattern is well formed.
	modules := map[string]*ast.Module{}
	for _, name := range append(names, "lib.rego") {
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
	compiler := ast.NewCompiler().WithCapabilities(capabilities())
	if compiler.Compile(modules); compiler.Failed() {
		return nil, compiler.Errors
	}
	return newQuery(compiler, "data.builtin."+string(stage), []string{"deny", "warn"}, false)
}
