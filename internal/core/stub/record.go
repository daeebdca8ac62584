package stub

import (
	"encoding/json"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Expanded reports whether an object says that it is a sandbox already.
func Expanded(object manifest.Object) bool {
	_, ok := readRecord(object)
	return ok
}

func readRecord(object manifest.Object) (apis.Expansion, bool) {
	var r apis.Expansion
	text := manifest.Text(object, annotationPath(apis.AnnotationExpanded)...)
	return r, text != "" && json.Unmarshal([]byte(text), &r) == nil && r.Version > 0
}

func newRecord(d *engine.Draft, overlay string) apis.Expansion {
	rendered := d.Object
	r := apis.Expansion{
		Version: 1, Overlay: overlay,
		Labels: slices.DeleteFunc(manifest.Keys(manifest.Map(rendered, "metadata", "labels")), isIdentity),
		Annotations: slices.DeleteFunc(manifest.Keys(manifest.Map(rendered, "metadata", "annotations")),
			func(key string) bool { return key == apis.AnnotationData }),
	}
	if replicas, ok := manifest.Get(rendered, "spec", "replicas").(int64); ok && replicas != 1 {
		r.Replicas = &replicas
	}
	if d.Request.Resources != (apis.Resources{}) {
		r.Resources = sandbox.ResourcesOf(&d.Sandbox.TemplateObj, false)
	}
	return r
}

func writeRecord(object manifest.Object, r apis.Expansion) {
	r.Request = manifest.Hash(withPrefix(object, apis.RequestPrefix))
	manifest.Ensure(object, "metadata", "annotations")[apis.AnnotationExpanded] = string(manifest.JSON(r))
}

var identityLabels = []string{apis.LabelName, apis.LabelID, apis.LabelUser, apis.LabelTemplate, apis.LabelPool, apis.LabelNetwork}

func isIdentity(label string) bool { return slices.Contains(identityLabels, label) }
