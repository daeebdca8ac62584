package engine

import (
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// ReasonNoMemberReady is the reason of a cold sandbox that could have started warm.
const ReasonNoMemberReady = "no member of the pool was ready"

// Annotate records on a new sandbox how it starts, and reports whether that is warm.
func (p StartPlan) Annotate(object manifest.Object, memberReady bool, now time.Time) (isWarm bool) {
	annotations := manifest.Ensure(object, "metadata", "annotations")
	annotations[apis.AnnotationCreated] = apis.FormatTime(now)
	if len(p.Pools) == 0 {
		annotations[apis.AnnotationStart] = apis.StartCold
		annotations[apis.AnnotationReason] = p.Reason
		return false
	}
	annotations[apis.AnnotationDemand] = p.Pools[0].Key
	if !memberReady {
		annotations[apis.AnnotationStart] = apis.StartCold
		annotations[apis.AnnotationReason] = ReasonNoMemberReady
		return false
	}
	annotations[apis.AnnotationStart] = apis.StartWarm
	annotations[apis.AnnotationReason] = "claiming a member of the pool"
	return true
}
