package apis_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// ourKey matches a string literal that is one of our labels or annotations, or the prefix of one.
var ourKey = regexp.MustCompile("^[\"`]((status\\.)?helm-sandbox/[-a-z]*|sbx-[a-z][-a-z]*)[\"`]$")

// spelledKeys returns the literals in a Go file that should be constants of this package.
func spelledKeys(t *testing.T, path string) []string {
	t.Helper()
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	var keys []string
	ast.Inspect(file, func(node ast.Node) bool {
		if literal, ok := node.(*ast.BasicLit); ok && ourKey.MatchString(literal.Value) {
			keys = append(keys, literal.Value)
		}
		// The module's own import paths look like annotations.
		_, isImport := node.(*ast.ImportSpec)
		return !isImport
	})
	return keys
}

func TestOnlyThisPackageSpellsALabelOrAnAnnotation(t *testing.T) {
	if len(spelledKeys(t, "labels.go")) == 0 {
		t.Fatal("the search does not even find this package's labels")
	}
	check := func(path string, _ fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if path == filepath.Join("..", "apis") {
			return fs.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		for _, key := range spelledKeys(t, path) {
			t.Errorf("%s spells %s; use a constant of internal/apis", path, key)
		}
		return nil
	}
	for _, root := range []string{"..", "../../cmd", "../../plugin", "../../webhook"} {
		if err := filepath.WalkDir(root, check); err != nil {
			t.Fatal(err)
		}
	}
}
