package sandbox

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// RecordPrerequisites stores the prerequisites on a new ReplicaSet, and reports whether there are any to wait for.
func RecordPrerequisites(object manifest.Object, prerequisites apis.Prerequisites) bool {
	needsPolicy := prerequisites.Network != nil || prerequisites.Isolation
	if len(prerequisites.VolumeClaims) == 0 && !needsPolicy && !prerequisites.PublicKeys {
		return false
	}
	annotations := manifest.Ensure(object, "metadata", "annotations")
	annotations[apis.AnnotationPrerequisites] = string(manifest.JSON(prerequisites))
	return true
}

// AddGate keeps a ReplicaSet's pods from being scheduled until the server has prepared for them.
func AddGate(object manifest.Object) {
	const field = "schedulingGates"
	spec := manifest.PodSpec(object)
	if manifest.Named(manifest.Items(spec, field), apis.SchedulingGate) != nil {
		return
	}
	spec[field] = append(manifest.List(spec, field), manifest.Object{"name": apis.SchedulingGate})
}
