package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestTheGeneratedFileIsFresh(t *testing.T) {
	output := filepath.Join(t.TempDir(), "fields.go")
	if err := run(t.Context(), []string{output}); err != nil {
		t.Fatal(err)
	}
	want, err := os.ReadFile(output)
	if err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile("../../internal/core/kubecheck/zz_generated.fields.go")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(want), string(got)); diff != "" {
		t.Errorf("run 'go generate ./internal/core/kubecheck' (-want +got):\n%s", diff)
	}
}
