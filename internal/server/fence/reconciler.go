package fence

import (
	"context"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/core/podstatus"
)

const (
	// workers is large because a pod that does not answer holds its worker for knockTimeout.
	workers       = 64
	minKnockDelay = 50 * time.Millisecond
	maxKnockDelay = time.Second
)

// Register makes the leader knock at the fence of each sandbox's and member's pod.
func (c *Checker) Register(mgr manager.Manager) error {
	isWaiting := predicate.NewPredicateFuncs(func(object client.Object) bool {
		pod, ok := object.(*corev1.Pod)
		return ok && IsWaiting(pod)
	})
	return builder.ControllerManagedBy(mgr).
		Named("fence").
		WithOptions(controller.Options{MaxConcurrentReconciles: workers}).
		For(&corev1.Pod{}, builder.WithPredicates(isWaiting)).
		Complete(c)
}

// Reconcile knocks at one pod's fence.
func (c *Checker) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	pod := &corev1.Pod{}
	if err := c.Cluster.Cache.Get(ctx, request.NamespacedName, pod); err != nil {
		return reconcile.Result{}, client.IgnoreNotFound(err)
	}
	if !IsWaiting(pod) || podstatus.Fence(pod).State.Running == nil {
		return reconcile.Result{}, nil
	}
	hasEnded, err := c.Knock(ctx, pod)
	if err != nil {
		// Some plugins admit nobody until they have the pod's rules. A fence that is never reached says so itself.
		logr.FromContextOrDiscard(ctx).V(1).Info("will knock again", "error", err.Error())
	}
	if hasEnded {
		return reconcile.Result{}, nil
	}
	return reconcile.Result{RequeueAfter: knockDelay(time.Since(podstatus.Fence(pod).State.Running.StartedAt.Time))}, nil
}

// knockDelay keeps the first knocks close together. A node's clock may be ahead of the server's, or behind it.
func knockDelay(waited time.Duration) time.Duration {
	return min(max(waited/20, minKnockDelay), maxKnockDelay)
}
