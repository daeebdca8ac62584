package lifecycle

import (
	"cmp"
	"context"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

const (
	// workers is large because a claim holds its worker while startupCmd runs.
	workers       = 128
	minRetryDelay = 100 * time.Millisecond
	maxRetryDelay = time.Minute
)

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	backoff := workqueue.NewTypedItemExponentialFailureRateLimiter[reconcile.Request](minRetryDelay, maxRetryDelay)
	return builder.ControllerManagedBy(mgr).
		Named("sandbox").
		WithOptions(controller.Options{MaxConcurrentReconciles: workers, RateLimiter: backoff}).
		For(&appsv1.ReplicaSet{}, builder.WithPredicates(r.observer(mgr.GetLogger()))).
		Owns(&corev1.Pod{}).
		Complete(r)
}

// observer counts starts and logs deletions. It filters nothing out. It is a predicate because a predicate sees every
// change, while Reconcile sees only the latest state.
func (r *Reconciler) observer(log logr.Logger) predicate.Predicate {
	return predicate.Funcs{
		CreateFunc: func(e event.CreateEvent) bool {
			r.countStart(nil, e.Object, e.IsInInitialList)
			return true
		},
		UpdateFunc: func(e event.UpdateEvent) bool {
			r.countStart(e.ObjectOld, e.ObjectNew, false)
			return true
		},
		DeleteFunc: func(e event.DeleteEvent) bool {
			r.logDeletion(logr.NewContext(context.Background(), log), e.Object)
			return true
		},
	}
}

// countStart counts a sandbox at the change that settles its start. Preexisting says that the sandbox was already
// there when this leader took over.
func (r *Reconciler) countStart(before, after client.Object, preexisting bool) {
	if kube.HasStarted(before) || !kube.HasStarted(after) || after.GetAnnotations()[apis.AnnotationTrial] != "" {
		return
	}
	annotations := after.GetAnnotations()
	template := cmp.Or(annotations[apis.AnnotationSource], after.GetLabels()[apis.LabelTemplate])
	r.Status.CountStart(template, kube.Created(after), preexisting)
	if !preexisting {
		metrics.Starts.WithLabelValues(cmp.Or(annotations[apis.AnnotationStart], apis.StartCold)).Inc()
	}
}
