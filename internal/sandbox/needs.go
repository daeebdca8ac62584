package sandbox

import (
	"encoding/json"

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/manifest"
)

// Needs is what the server makes for a sandbox or a member before it opens the gate. It is stored in
// AnnotationNeeds, since the template may change or go: add fields, and change none.
type Needs struct {
	Claims  []manifest.Object `json:"claims,omitempty"`
	Network *catalog.Network  `json:"network,omitempty"`
	// NetworkKey names the template, whose sandboxes share one NetworkPolicy.
	NetworkKey string `json:"networkKey,omitempty"`
}

// NeedsOf reads the annotation. Without it, there are none.
func NeedsOf(annotations map[string]string) (needs Needs) {
	_ = json.Unmarshal([]byte(annotations[AnnotationNeeds]), &needs) // Only the server writes it.
	return needs
}

// Record notes any needs on a new ReplicaSet, and reports whether it must wait for them.
func (n Needs) Record(object manifest.Object) bool {
	if len(n.Claims) == 0 && n.Network == nil {
		return false
	}
	manifest.Ensure(object, "metadata", "annotations")[AnnotationNeeds] = string(manifest.JSON(n))
	return true
}

// ClaimName returns the name of a sandbox's own claim for a volume. A warm sandbox keeps its member's.
func ClaimName(volume, id string) string { return volume + "-" + id }

// AddGate keeps a ReplicaSet's pods from being scheduled while the server makes ready for them.
func AddGate(object manifest.Object) {
	spec := manifest.PodSpec(object)
	if manifest.Named(manifest.Items(spec, "schedulingGates"), Gate) == nil {
		spec["schedulingGates"] = append(manifest.List(spec, "schedulingGates"), manifest.Object{"name": Gate})
	}
}
