package stub

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const recordVersion = 1

// Expanded reports whether an object says that it is a sandbox already.
func Expanded(object manifest.Object) bool {
	_, ok := readRecord(object)
	return ok
}

// readRecord returns the record of an object's expansion, and whether it has one.
func readRecord(object manifest.Object) (apis.Expansion, bool) {
	text := manifest.Text(object, annotationPath(apis.AnnotationExpanded)...)
	if text == "" {
		return apis.Expansion{}, false
	}
	var record apis.Expansion
	if err := json.Unmarshal([]byte(text), &record); err != nil {
		return apis.Expansion{}, false
	}
	return record, record.Version > 0
}

// newRecord returns the record of a draft. It takes from another record what describes the stub's own pod template.
func newRecord(d *engine.Draft, overlay apis.Expansion) apis.Expansion {
	labels := manifest.Keys(manifest.Map(d.Object, ownLabelsPath...))
	annotations := manifest.Keys(manifest.Map(d.Object, annotationsPath...))
	record := apis.Expansion{
		Version:        recordVersion,
		Overlay:        overlay.Overlay,
		OverlaySpec:    overlay.OverlaySpec,
		PodLabels:      overlay.PodLabels,
		PodAnnotations: overlay.PodAnnotations,
		Labels:         slices.DeleteFunc(labels, isIdentityLabel),
		Annotations:    slices.DeleteFunc(annotations, func(key string) bool { return key == apis.AnnotationData }),
	}
	for _, finalizer := range manifest.List(d.Object, "metadata", "finalizers") {
		if name, ok := finalizer.(string); ok {
			record.Finalizers = append(record.Finalizers, name)
		}
	}
	if replicas, ok := manifest.Get(d.Object, "spec", "replicas").(int64); ok && replicas != 1 {
		record.Replicas = &replicas
	}
	if d.Request.Resources != (apis.Resources{}) {
		record.Resources = sandbox.ResourcesOf(&d.Sandbox.TemplateObj, false)
	}
	return record
}

func writeRecord(object manifest.Object, record apis.Expansion) {
	record.Request = requestDigest(object)
	manifest.Ensure(object, annotationsPath...)[apis.AnnotationExpanded] = string(manifest.JSON(record))
}

// Running sandboxes store the two digests below, so neither may ever be computed in another way.

func requestDigest(object manifest.Object) string { return manifest.Hash(requestAnnotations(object)) }

// overlayDigest identifies a stub's own pod template, with or without the API server's defaults. Only the paths
// count, because the API server respells quantities.
func overlayDigest(podTemplate manifest.Object) string {
	paths := appendSetPaths(nil, "", manifest.WithoutDefaults(podTemplate))
	if len(paths) == 0 {
		return ""
	}
	return manifest.Hash(map[string]string{"": strings.Join(paths, " ")})
}

// appendSetPaths appends the path of each scalar that is set in a value.
func appendSetPaths(paths []string, path string, value any) []string {
	switch value := value.(type) {
	case manifest.Object:
		for _, key := range manifest.Keys(value) {
			paths = appendSetPaths(paths, path+"."+key, value[key])
		}
	case []any:
		for i, item := range value {
			paths = appendSetPaths(paths, path+"."+strconv.Itoa(i), item)
		}
	default:
		// The API server drops zero values, and copies serviceAccountName to serviceAccount.
		isZero := value == false || value == "" || value == int64(0)
		if !isZero && !strings.HasSuffix(path, ".serviceAccount") {
			paths = append(paths, path)
		}
	}
	return paths
}
