package engine

import (
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// ReasonNoMemberReady is the reason of a sandbox that could have started warm.
const ReasonNoMemberReady = "no member of the pool was ready"

// Annotate records on a new sandbox how it starts, and reports whether that is warm.
func (v StartPlan) Annotate(object manifest.Object, memberReady bool, now time.Time) (isWarm bool) {
	annotations := manifest.Ensure(object, "metadata", "annotations")
	annotations[apis.AnnotationCreated] = apis.FormatTime(now)
	annotations[apis.AnnotationStart], annotations[apis.AnnotationReason] = apis.StartCold, v.Reason
	if len(v.Pools) == 0 {
		return false
	}
	annotations[apis.AnnotationDemand], annotations[apis.AnnotationReason] = v.Pools[0].Key, ReasonNoMemberReady
	if memberReady {
		annotations[apis.AnnotationStart], annotations[apis.AnnotationReason] = apis.StartWarm, "claiming a member of the pool"
	}
	return memberReady
}
