package policies_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/tester"

	"helm-sandbox/policies"
)

func sources(t *testing.T) map[string]string {
	texts := map[string]string{}
	err := fs.WalkDir(policies.Files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := policies.Files.ReadFile(path)
		texts[path] = string(data)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return texts
}

func TestRego(t *testing.T) {
	modules := map[string]*ast.Module{}
	for path, text := range sources(t) {
		module, err := ast.ParseModule(path, text)
		if err != nil {
			t.Fatal(err)
		}
		modules[path] = module
	}
	runner := tester.NewRunner().SetCompiler(ast.NewCompiler().WithStrict(true)).SetModules(modules)
	results, err := runner.RunTests(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	ran := 0
	for result := range results {
		ran++
		if !result.Pass() {
			t.Errorf("%s: %s fails: %v", result.Location, result.Name, result.Error)
		}
	}
	if ran == 0 {
		t.Error("no Rego test ran")
	}
}

func TestEveryRuleHasATestAndARowInTheDocs(t *testing.T) {
	docs, err := os.ReadFile("../docs/policies.md")
	if err != nil {
		t.Fatal(err)
	}
	var rules, tests string
	for path, text := range sources(t) {
		if strings.HasSuffix(path, "_test.rego") {
			tests += text
		} else {
			rules += text
		}
	}
	found := regexp.MustCompile(`(?:problem\(\s*|"rule": |\{\[)"([-a-z]+)"`).FindAllStringSubmatch(rules, -1)
	if len(found) < 30 {
		t.Fatalf("only %d rules were recognised", len(found))
	}
	for _, rule := range found {
		if !strings.Contains(tests, "test_"+strings.ReplaceAll(rule[1], "-", "_")+" if") {
			t.Errorf("%s has no test", rule[1])
		}
		if !strings.Contains(string(docs), "\n| `"+rule[1]+"` |") {
			t.Errorf("%s has no row", rule[1])
		}
	}
}
