package lifecycle

import (
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/kube"
)

// slowStart is how long a sandbox may be unready with no sign of a problem, before that is one.
const slowStart = 5 * time.Minute

// trouble is what only Kubernetes or the sandbox's user can put right.
type trouble struct {
	problem string
	// recheckIn is set if time alone may bring a problem.
	recheckIn time.Duration
}

// readinessTrouble says why a sandbox that should run is not ready.
func readinessTrouble(rs *appsv1.ReplicaSet, pods []*corev1.Pod, now time.Time) trouble {
	unready := slices.DeleteFunc(slices.Clone(pods), kube.IsReady)
	if len(pods)-len(unready) >= int(*rs.Spec.Replicas) {
		return trouble{}
	}
	if problem := podstatus.Problem(rs, unready); problem != "" {
		return trouble{problem: problem}
	}
	if len(unready) == 0 {
		return trouble{} // The ReplicaSet either gets its pod in a moment, or says why not.
	}
	since := unready[0].CreationTimestamp.Time
	if changed := podstatus.Condition(unready[0], corev1.PodReady).LastTransitionTime; changed.After(since) {
		since = changed.Time
	}
	if left := slowStart - now.Sub(since); left > 0 {
		return trouble{recheckIn: left}
	}
	return trouble{problem: fmt.Sprintf("it has not been ready for over %s: %s", slowStart, podstatus.Stage(unready))}
}
