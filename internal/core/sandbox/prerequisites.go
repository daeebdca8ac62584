package sandbox

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// RecordPrerequisites notes them on a new ReplicaSet, and reports whether it has any to wait for.
func RecordPrerequisites(object manifest.Object, n apis.Prerequisites) bool {
	if len(n.VolumeClaims) == 0 && n.Network == nil {
		return false
	}
	manifest.Ensure(object, "metadata", "annotations")[apis.AnnotationPrerequisites] = string(manifest.JSON(n))
	return true
}

// AddGate keeps a ReplicaSet's pods from being scheduled while the server makes ready for them.
func AddGate(object manifest.Object) {
	spec := manifest.PodSpec(object)
	if manifest.Named(manifest.Items(spec, "schedulingGates"), apis.SchedulingGate) == nil {
		spec["schedulingGates"] = append(manifest.List(spec, "schedulingGates"), manifest.Object{"name": apis.SchedulingGate})
	}
}
