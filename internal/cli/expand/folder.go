package expand

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

var manifestExtensions = []string{".yaml", ".yml", ".json"}

var errNoManifests = errors.New("the folder holds no .yaml, .yml or .json manifests")

// ManifestsIn returns the manifests in and below a folder, in the order of their names. It leaves out hidden entries,
// the files of a configuration, which may well lie beside its stubs, and files that hold no Kubernetes object.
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
		hasExtension := !entry.IsDir() && slices.Contains(manifestExtensions, strings.ToLower(filepath.Ext(name)))
		if hasExtension && !leftOut && mayHoldObject(path) {
			paths = append(paths, path)
		}
		return nil
	})
	if err == nil && len(paths) == 0 {
		return nil, errNoManifests
	}
	return paths, err
}

// mayHoldObject is true also for a file that cannot be read or parsed, so that a broken manifest is reported.
func mayHoldObject(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	for src, err := range document.Split(path, file) {
		if err != nil {
			return true
		}
		doc, findings := document.Read(src)
		if findings != nil {
			return true
		}
		value, _ := doc.Value(doc.Root)
		if holdsObject(value) {
			return true
		}
	}
	return false
}

// holdsObject reports whether a value is, or lists, a Kubernetes object. Two of an object's three usual keys are
// enough, so that one with a misspelt key still counts, and a Chart.yaml does not.
func holdsObject(value any) bool {
	switch v := value.(type) {
	case []any:
		return slices.ContainsFunc(v, holdsObject)
	case manifest.Object:
		hasVersion := manifest.Text(v, "apiVersion") != ""
		hasKind := manifest.Text(v, "kind") != ""
		_, hasMetadata := v["metadata"]
		isObject := (hasVersion && hasKind) || (hasMetadata && (hasVersion || hasKind))
		return isObject || stub.Annotated(v) || holdsObject(manifest.List(v, "items"))
	}
	return false
}
