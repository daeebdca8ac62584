package stub

import (
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/sets"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// Tools such as kustomize copy their common labels and annotations into a pod template. So an update may change those,
// and as with any ReplicaSet, only later pods get the change.

var podAnnotationsPath = finding.Path{"spec", "template", "metadata", "annotations"}

// recordOverlay returns the part of a record that describes a stub's own pod template.
func recordOverlay(podTemplate manifest.Object) apis.Expansion {
	record := apis.Expansion{
		Overlay:        overlayDigest(podTemplate),
		PodLabels:      slices.DeleteFunc(manifest.Keys(manifest.Map(podTemplate, "metadata", "labels")), isIdentityLabel),
		PodAnnotations: manifest.Keys(manifest.Map(podTemplate, "metadata", "annotations")),
	}
	if digest := overlayDigest(withoutPodMetadata(podTemplate)); digest != record.Overlay {
		record.OverlaySpec = &digest
	}
	return record
}

// hasSameOverlay reports whether a stub's own pod template sets the same fields as when it was expanded.
func hasSameOverlay(record apis.Expansion, podTemplate manifest.Object) bool {
	digest := overlayDigest(withoutPodMetadata(podTemplate))
	if record.OverlaySpec != nil {
		return digest == *record.OverlaySpec
	}
	// An earlier release recorded only the digest of the whole.
	return digest == record.Overlay || overlayDigest(podTemplate) == record.Overlay
}

// withoutPodMetadata returns a copy of a pod template without its labels and annotations.
func withoutPodMetadata(podTemplate manifest.Object) manifest.Object {
	podTemplate = manifest.Copy(podTemplate)
	metadata := manifest.Map(podTemplate, "metadata")
	delete(metadata, "labels")
	delete(metadata, "annotations")
	return podTemplate
}

// applyPodMetadata gives the running pod template, which the update now has, the labels and annotations that were sent.
func (u *update) applyPodMetadata(sent manifest.Object) {
	isStatus := func(key string) bool { return strings.HasPrefix(key, apis.StatusPrefix) }
	annotations := manifest.Strings(sent, podAnnotationsPath...)
	maps.DeleteFunc(annotations, func(key, _ string) bool { return isStatus(key) })
	u.record.PodAnnotations = u.applyOwnKeys(podAnnotationsPath, annotations, u.record.PodAnnotations)
	u.record.PodLabels = u.applyOwnKeys(podLabelsPath, manifest.Strings(sent, podLabelsPath...), u.record.PodLabels)
}

// applyOwnKeys changes the map at a path, and returns the keys that are now the stub's own. Only those can be removed,
// because a bare stub lacks the others, and server-side apply drops them with the last key that it owns.
func (u *update) applyOwnKeys(path finding.Path, sent map[string]string, ownBefore []string) []string {
	wasOwn := sets.New(ownBefore...)
	var own []string
	for _, key := range slices.Sorted(maps.Keys(sent)) {
		stored := manifest.Ensure(u.object, path...)
		if wasOwn.Has(key) || stored[key] != sent[key] {
			own = append(own, key)
		}
		stored[key] = sent[key]
	}
	for _, key := range ownBefore {
		if _, isKept := sent[key]; !isKept {
			delete(manifest.Map(u.object, path...), key)
		}
	}
	return own
}
