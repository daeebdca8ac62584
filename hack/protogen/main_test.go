package main

import (
	"io/fs"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheGeneratedFilesAreFresh(t *testing.T) {
	const source = "../../internal/apis/envd"
	output := t.TempDir()
	if err := run(t.Context(), []string{source, output}); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(generatedFiles(t, output), generatedFiles(t, source)); diff != "" {
		t.Errorf("run 'go generate ./internal/apis/envd' (-want +got):\n%s", diff)
	}
}

// generatedFiles returns the text of the generated files below a folder, by name.
func generatedFiles(t *testing.T, dir string) map[string]string {
	t.Helper()
	names, err := fs.Glob(os.DirFS(dir), "*/*.*.go")
	if err != nil || len(names) == 0 {
		t.Fatalf("%s has no generated files: %v", dir, err)
	}
	files := map[string]string{}
	for _, name := range names {
		text, err := fs.ReadFile(os.DirFS(dir), name)
		if err != nil {
			t.Fatal(err)
		}
		files[name] = string(text)
	}
	return files
}
