package warm

import (
	"time"

	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// NoneReady is the reason of a sandbox that could have started warm.
const NoneReady = "no member of the pool was ready"

// Mark records on a new sandbox how it starts, and reports whether that is warm.
func (v Verdict) Mark(object manifest.Object, memberReady bool, now time.Time) (isWarm bool) {
	annotations := manifest.Ensure(object, "metadata", "annotations")
	annotations[sandbox.AnnotationCreated] = sandbox.Stamp(now)
	annotations[sandbox.AnnotationStart], annotations[sandbox.AnnotationReason] = sandbox.Cold, v.Reason
	if len(v.Pools) == 0 {
		return false
	}
	annotations[sandbox.AnnotationDemand], annotations[sandbox.AnnotationReason] = v.Pools[0].Key, NoneReady
	if memberReady {
		annotations[sandbox.AnnotationStart], annotations[sandbox.AnnotationReason] = sandbox.Warm, "claiming a member of the pool"
	}
	return memberReady
}
