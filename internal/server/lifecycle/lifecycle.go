// Package lifecycle looks after each sandbox from its admission on: its warm start, its size, what it
// serves after a restart, and its end.
package lifecycle

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
	"helm-sandbox/internal/server/netpol"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

// Reconciler runs on the leader. All that it needs is on the objects, so another can take over at any step.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Claimer *pool.Claimer
	Status  *status.Reporter
	Network *netpol.Reconciler

	// outcomes holds how each claim ended, by the sandbox's name, until the cache shows it.
	outcomes sync.Map
}

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).Named("sandbox").
		WithOptions(controller.Options{
			// A claim holds its worker while startupCmd runs.
			MaxConcurrentReconciles: 128,
			RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](100*time.Millisecond, time.Minute),
		}).
		For(&appsv1.ReplicaSet{}, builder.WithPredicates(predicate.Funcs{
			CreateFunc: func(e event.CreateEvent) bool { return r.tally(nil, e.Object, e.IsInInitialList) },
			UpdateFunc: func(e event.UpdateEvent) bool { return r.tally(e.ObjectOld, e.ObjectNew, false) },
		})).Owns(&corev1.Pod{}).Complete(r)
}

// tally counts a start at the moment that it is settled, and lets every event pass.
func (r *Reconciler) tally(before, after client.Object, found bool) bool {
	settled := func(o client.Object) bool {
		rs, ok := o.(*appsv1.ReplicaSet)
		return ok && kube.IsSandbox(rs) && !kube.IsGated(&rs.Spec.Template.Spec) && rs.Annotations[apis.AnnotationUnconfirmed] == ""
	}
	if !settled(after) || settled(before) {
		return true
	}
	annotations := after.GetAnnotations()
	r.Status.CountStart(cmp.Or(annotations[apis.AnnotationSource], after.GetLabels()[apis.LabelTemplate]), kube.Created(after), found)
	if !found {
		metrics.Starts.WithLabelValues(cmp.Or(annotations[apis.AnnotationStart], apis.StartCold)).Inc()
	}
	return true
}

// Reconcile takes one sandbox one step on.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs := r.Cluster.ReplicaSet(ctx, request.Namespace, request.Name)
	if rs == nil || !kube.IsSandbox(rs) && r.Cluster.PoolOf(rs) == "" || rs.DeletionTimestamp != nil {
		r.outcomes.Delete(request.NamespacedName)
		r.Status.SetProblem(request.NamespacedName, "")
		return reconcile.Result{}, nil
	}
	s, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return reconcile.Result{}, reconcile.TerminalError(err)
	}
	var result reconcile.Result
	if at, why := end(rs, s); why != "" {
		if result.RequeueAfter = time.Until(at); result.RequeueAfter <= 0 {
			return reconcile.Result{}, r.expire(ctx, rs, why)
		}
	}
	trouble := ""
	switch {
	case r.Library.Ready(nil) != nil:
		return reconcile.Result{RequeueAfter: time.Second}, nil //nolint:nilerr // The server is starting.
	case !kube.IsSandbox(rs):
		err = r.equip(ctx, rs)
	case kube.IsGated(&rs.Spec.Template.Spec):
		err = r.start(ctx, rs, s)
	default:
		r.outcomes.Delete(request.NamespacedName)
		trouble, err = r.tend(ctx, rs, s)
	}
	if err = client.IgnoreNotFound(err); err != nil && !apierrors.IsConflict(err) {
		trouble = err.Error()
	}
	if before := r.Status.SetProblem(request.NamespacedName, kube.TruncateMessage(trouble)); before == "" && trouble != "" {
		r.Cluster.Eventf(rs, corev1.EventTypeWarning, "SandboxTrouble", "%s", trouble)
	}
	// The error's back-off would outlast a timeout that is near.
	if err != nil && (result.RequeueAfter == 0 || result.RequeueAfter > time.Minute) {
		return reconcile.Result{}, err
	} else if err != nil {
		result.RequeueAfter = min(result.RequeueAfter, 2*time.Second)
	}
	return result, nil
}

// end returns when a sandbox is to be deleted, and why; or no reason, if it is to stay.
func end(rs *appsv1.ReplicaSet, s *sandbox.Sandbox) (at time.Time, why string) {
	if lease, err := time.Parse(time.RFC3339Nano, rs.Annotations[apis.AnnotationUnconfirmed]); err == nil {
		return lease, "the API request that made it was cut off"
	}
	if s.Timeout > 0 {
		return s.End(kube.Created(rs)), fmt.Sprintf("its timeout of %ds", s.Timeout)
	}
	return at, ""
}

func (r *Reconciler) expire(ctx context.Context, rs *appsv1.ReplicaSet, why string) error {
	// An extension that the cache has not shown yet wins, and its event brings us back.
	if err := r.Cluster.Delete(ctx, rs, true); apierrors.IsConflict(err) {
		return nil
	} else if err != nil {
		return fmt.Errorf("deleting it at its timeout: %w", err)
	}
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, "TimedOut", "deleted after %s", why)
	return nil
}
