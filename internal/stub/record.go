package stub

import (
	"encoding/json"
	"slices"

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/engine"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// record is what an expansion leaves on its object, so that an update can be judged, and completed,
// without rendering again. It is stored with running sandboxes: add fields, and change none.
type record struct {
	Version int `json:"version"`
	// Request is a digest of the request's annotations.
	Request string `json:"request"`
	// Overlay is a digest of the stub's own pod template, if it had one.
	Overlay string `json:"overlay,omitempty"`
	// Labels and Annotations are the keys that sandbox.yaml added beyond our own.
	Labels      []string `json:"labels,omitempty"`
	Annotations []string `json:"annotations,omitempty"`
	// Replicas is sandbox.yaml's, if that is not 1.
	Replicas *int64 `json:"replicas,omitempty"`
	// Resources are what the sandbox goes back to when the request names none, if that is not what it has.
	Resources catalog.Resources `json:"resources,omitzero"`
}

// Expanded reports whether an object says that it is a sandbox already.
func Expanded(object manifest.Object) bool {
	_, ok := readRecord(object)
	return ok
}

func readRecord(object manifest.Object) (record, bool) {
	var r record
	text := manifest.Text(object, annotationPath(sandbox.AnnotationExpanded)...)
	return r, text != "" && json.Unmarshal([]byte(text), &r) == nil && r.Version > 0
}

func newRecord(d *engine.Draft, overlay string) record {
	rendered := d.Object
	r := record{
		Version: 1, Overlay: overlay,
		Labels: slices.DeleteFunc(manifest.Keys(manifest.Map(rendered, "metadata", "labels")), isIdentity),
		Annotations: slices.DeleteFunc(manifest.Keys(manifest.Map(rendered, "metadata", "annotations")),
			func(key string) bool { return key == sandbox.AnnotationData }),
	}
	if replicas, ok := manifest.Get(rendered, "spec", "replicas").(int64); ok && replicas != 1 {
		r.Replicas = &replicas
	}
	if d.Request.Resources != (catalog.Resources{}) {
		r.Resources = sandbox.ResourcesOf(&d.Sandbox.TemplateObj, false)
	}
	return r
}

func (r record) writeTo(object manifest.Object) {
	r.Request = manifest.Hash(withPrefix(object, sandbox.RequestPrefix))
	manifest.Ensure(object, "metadata", "annotations")[sandbox.AnnotationExpanded] = string(manifest.JSON(r))
}

var identityLabels = []string{sandbox.LabelName, sandbox.LabelID, sandbox.LabelUser, sandbox.LabelTemplate, sandbox.LabelPool, sandbox.LabelNetwork}

func isIdentity(label string) bool { return slices.Contains(identityLabels, label) }
