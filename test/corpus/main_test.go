//go:build corpus

// Package corpus tests against other projects' files, which are not kept in this repository.
// docs/development.md says what the folder that CORPUS names must hold.
package corpus

import (
	"os"
	"path/filepath"
	"testing"

	. "helm-sandbox/test/harness"
)

// files returns the paths that match a pattern below CORPUS.
func files(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(os.Getenv("CORPUS"), pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("CORPUS holds no %s (%v)", pattern, err)
	}
	return paths
}

func plugin(args ...string) Result { return Command{}.Run(Plugin(), args...) }

func apiServer(t *testing.T) *Cluster {
	t.Helper()
	cluster, stop, err := StartAPIServer()
	if stop != nil {
		t.Cleanup(stop)
	}
	Must(t, err)
	cluster.Kubectl("create", "namespace", Sandboxes).OK(t)
	return cluster
}
