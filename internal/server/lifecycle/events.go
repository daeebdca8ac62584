package lifecycle

import (
	"context"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// The reasons of a sandbox's Events.
const (
	reasonWarmStart     = "WarmStart"
	reasonColdStart     = "ColdStart"
	reasonStartupFailed = "StartupFailed"
	reasonTimedOut      = "TimedOut"
	reasonProblem       = "SandboxTrouble"
)

const (
	// announceWindow is how long after a sandbox's creation a leader still records its ColdStart Event. The API server
	// refuses a duplicate only while it keeps the first Event, which by default is for an hour.
	announceWindow  = 15 * time.Minute
	announceTimeout = 2 * time.Second
)

// announceColdStart records the one ColdStart Event of a sandbox that is not gated. JustOpened says that this
// leader has just opened its gate. A failure is only logged, because the sandbox works without its Event.
func (r *Reconciler) announceColdStart(ctx context.Context, rs *appsv1.ReplicaSet, justOpened bool) {
	key := client.ObjectKeyFromObject(rs)
	if !isRecentColdStart(rs, justOpened, time.Now()) {
		r.announced.Delete(key)
		return
	}
	if uid, _ := r.announced.Load(key); uid == rs.UID {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, announceTimeout)
	defer cancel()
	_, err := kube.RetryTransient(ctx, func() (struct{}, error) {
		return struct{}{}, r.Cluster.EventOnce(ctx, rs, reasonColdStart, rs.Annotations[apis.AnnotationReason])
	})
	if err != nil {
		logr.FromContextOrDiscard(ctx).Error(err, "recording the ColdStart Event")
	}
	// After a transient error, the sandbox's next pass tries again.
	if !kube.IsTransient(err) {
		r.announced.Store(key, rs.UID)
	}
}

func isRecentColdStart(rs *appsv1.ReplicaSet, justOpened bool, now time.Time) bool {
	if rs.Annotations[apis.AnnotationStart] != apis.StartCold {
		return false
	}
	return justOpened || now.Sub(rs.CreationTimestamp.Time) < announceWindow
}
