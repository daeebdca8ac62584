package configtest

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

var snapshotPath = finding.Path{"expect", "snapshot"}

// checkSnapshot compares an object with the case's snapshot. If it rewrites the snapshot, it returns its path.
func (r *runner) checkSnapshot(c *testCase, object manifest.Object) (updated string, failures []Failure) {
	failures = r.compareSnapshot(c, object)
	if failures == nil || !r.Update {
		return "", failures
	}
	if err := writeInside(r.suite.dir, c.Expect.Snapshot, manifest.YAML(object)); err != nil {
		return "", r.unusableSnapshot(c, err)
	}
	return r.suite.path(c.Expect.Snapshot), nil
}

// compareSnapshot compares data and not bytes, so that line ends, comments and the order of keys do not count.
func (r *runner) compareSnapshot(c *testCase, object manifest.Object) []Failure {
	path := r.suite.path(c.Expect.Snapshot)
	file, err := os.OpenInRoot(r.suite.dir, c.Expect.Snapshot)
	if errors.Is(err, fs.ErrNotExist) {
		return failuresOf(c.unmet(snapshotPath, "the snapshot %s does not exist", path).Hintf("write it with --update"))
	}
	if err != nil {
		return r.unusableSnapshot(c, err)
	}
	defer file.Close()

	src, problems := config.Read(path, file)
	if problems != nil {
		return failuresOf(problems...)
	}
	doc, problems := document.Read(src)
	if problems != nil {
		return failuresOf(problems...)
	}
	value, problems := doc.Value(doc.Root)
	if problems != nil {
		return failuresOf(problems...)
	}
	stored, _ := value.(manifest.Object)
	diff := diffObjects(stored, object)
	if diff == "" {
		return nil
	}
	f := c.unmet(snapshotPath, "the ReplicaSet differs from %s", path).Hintf("if the change is meant, run with --update")
	return []Failure{{Finding: f, Diff: diff}}
}

func (r *runner) unusableSnapshot(c *testCase, err error) []Failure {
	f := finding.Errorf(ruleCase, "cannot use the snapshot: %v", err).
		At(c.locate(snapshotPath)).
		Hintf("name a writable file that is inside %s, also when links are followed", r.suite.dir)
	return failuresOf(f)
}

// writeInside writes a file below a folder, and follows no link that leads out of it.
func writeInside(dir, name string, data []byte) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	return root.WriteFile(name, data, 0o666)
}
