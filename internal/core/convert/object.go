package convert

import (
	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/manifest"
)

// object is a part of the Kubernetes API, without the fields that Kubernetes would not accept.
func (f field) object(shape *manifest.Shape) manifest.Object {
	if !f.expect(yaml.MappingNode) {
		return nil
	}
	value, _ := f.doc.Value(f.node) // Repeated keys are reported for the whole document.
	object, _ := value.(manifest.Object)
	for _, problem := range shape.Check(object).Sorted() {
		last := len(problem.Path) - 1
		key := problem.Path[last]
		if manifest.IsDirective(key) {
			continue
		}
		f.at(problem.Path...).drop(problem.Message + "; " + problem.Hint)
		parent, _ := manifest.At(object, problem.Path[:last]).(manifest.Object)
		delete(parent, key)
	}
	f.markRead()
	removeNulls(object)
	return object
}

// removeNulls keeps a null from meaning "remove" in a patch.
func removeNulls(value any) {
	switch value := value.(type) {
	case manifest.Object:
		for key, item := range value {
			if item == nil {
				delete(value, key)
			}
			removeNulls(item)
		}
	case []any:
		for _, item := range value {
			removeNulls(item)
		}
	}
}

// removeIfEmpty removes the map at a path if it is empty, and then each parent that this leaves empty.
func removeIfEmpty(object manifest.Object, path ...string) {
	for len(path) > 0 && len(manifest.Map(object, path...)) == 0 {
		last := len(path) - 1
		delete(manifest.Map(object, path[:last]...), path[last])
		path = path[:last]
	}
}
