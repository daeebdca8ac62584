package drain

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/envd"
)

const releaseRetryDelay = 500 * time.Millisecond

// release lets the daemon of a terminating pod shut down, unless its files may be wanted. It has a queue of its own,
// so that a delete waits for no checkpoint, not even for that of its own sandbox.
func (r *Reconciler) release(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	pod := &corev1.Pod{}
	isFound := r.Cluster.Cache.Get(ctx, request.NamespacedName, pod) == nil
	if !isFound || !mayAwaitRelease(pod) || r.isWanted(ctx, pod) {
		return reconcile.Result{}, nil
	}
	err := r.Armer.Release(ctx, pod)
	isSettled := err == nil || errors.Is(err, envd.ErrUnsupported) || time.Now().After(pod.DeletionTimestamp.Time)
	if isSettled {
		return reconcile.Result{}, nil
	}
	return reconcile.Result{RequeueAfter: releaseRetryDelay}, nil
}

// mayAwaitRelease reads the pod alone, because its ReplicaSet may be gone.
func mayAwaitRelease(pod *corev1.Pod) bool {
	isSandboxInit := func(status corev1.ContainerStatus) bool { return status.Name == apis.InitContainerName }
	return isShuttingDown(pod) && slices.ContainsFunc(pod.Status.InitContainerStatuses, isSandboxInit)
}

// isWanted holds until the record says otherwise, so a cache that is behind releases nothing too early.
func (r *Reconciler) isWanted(ctx context.Context, pod *corev1.Pod) bool {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil {
		return false
	}
	rs := r.Cluster.ReplicaSet(ctx, pod.Namespace, owner.Name)
	if rs == nil || rs.UID != owner.UID || !r.drains(rs) {
		return false
	}
	return !slices.Contains(apis.HoldingOf(rs.Annotations).Released, string(pod.UID))
}
