package expand

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestAFileInAFolderIsAManifestOnlyIfItHoldsAnObject(t *testing.T) {
	for text, want := range map[string]bool{
		"":                                    false,
		"# Only a comment.":                   false,
		`{"name": "app", "version": "1.0.0"}`: false,
		`{"properties": {"kind": {}}}`:        false,
		"{apiVersion: v2, name: chart}":       false,
		"[a, b]":                              false,
		"kind: fruit":                         false,
		"{apiVersion: v1, kind: Namespace}":   true,
		"a: b\n---\n" + pythonStub:            true,
		"{kind: List, items: [{kind: A, metadata: {}}]}": true,
		// A manifest with a mistake must not vanish.
		"a: b: c":                                             true,
		"{apiVersion: v1, metadata: {name: a}}":               true,
		"[{apiVersion: v1, kind: Namespace}]":                 true,
		"metadata: {annotations: {helm-sandbox/template: a}}": true,
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "a.yaml"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		paths, err := ManifestsIn(dir)
		if (len(paths) == 1) != want || errors.Is(err, errNoManifests) == want {
			t.Errorf("%q: got %q and %v", text, paths, err)
		}
	}
}
