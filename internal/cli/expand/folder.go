package expand

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/core/config"
)

var manifestExtensions = []string{".yaml", ".yml", ".json"}

var errNoManifests = errors.New("the folder holds no .yaml, .yml or .json manifests")

// ManifestsIn returns the manifests in and below a folder, in the order of their names. It leaves out hidden entries,
// and the files of a configuration, which may well lie beside its stubs.
func ManifestsIn(dir string) ([]string, error) {
	var paths []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		path := filepath.Join(dir, name)
		leftOut := strings.HasPrefix(entry.Name(), ".") || config.IsPart(path)
		if leftOut && entry.IsDir() {
			return fs.SkipDir
		}
		isManifest := !entry.IsDir() && slices.Contains(manifestExtensions, strings.ToLower(filepath.Ext(name)))
		if isManifest && !leftOut {
			paths = append(paths, path)
		}
		return nil
	})
	if err == nil && len(paths) == 0 {
		return nil, errNoManifests
	}
	return paths, err
}
