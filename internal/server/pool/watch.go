package pool

import (
	"context"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

const (
	workers       = 4
	minRetryDelay = 250 * time.Millisecond
	maxRetryDelay = 30 * time.Second
	// refillDelay gathers a burst of events into one pass.
	refillDelay = 100 * time.Millisecond
)

// queue holds the keys of the pools to reconcile.
type queue = workqueue.TypedRateLimitingInterface[string]

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	changes := handler.TypedFuncs[client.Object, string]{
		CreateFunc: func(_ context.Context, e event.CreateEvent, q queue) { r.onChange(nil, e.Object, q) },
		UpdateFunc: func(_ context.Context, e event.UpdateEvent, q queue) { r.onChange(e.ObjectOld, e.ObjectNew, q) },
		DeleteFunc: func(_ context.Context, e event.DeleteEvent, q queue) { r.onChange(e.Object, nil, q) },
	}
	options := controller.TypedOptions[string]{
		MaxConcurrentReconciles: workers,
		RateLimiter: workqueue.NewTypedItemExponentialFailureRateLimiter[string](
			minRetryDelay, maxRetryDelay),
	}
	return builder.TypedControllerManagedBy[string](mgr).
		Named("pool").
		WithOptions(options).
		Watches(&appsv1.ReplicaSet{}, changes).
		Watches(&corev1.Pod{}, changes).
		Watches(&corev1.Node{}, handler.TypedFuncs[client.Object, string]{UpdateFunc: r.onNodeChange}).
		WatchesRawSource(source.TypedFunc[string](r.watchTemplates)).
		Complete(r)
}

// onChange queues the pools that a change of a ReplicaSet or a pod affects. Before is nil for a new object, and
// after is nil for a deleted one.
func (r *Reconciler) onChange(before, after client.Object, q queue) {
	demandBefore := demandOf(before)
	demandAfter := demandOf(after)
	if demandBefore == "" && demandAfter != "" {
		r.demand.add(demandAfter, kube.Created(after))
		q.AddAfter(demandAfter, refillDelay)
	}
	if hasJustStartedWarm(before, after) {
		r.demand.noteServed(demandAfter, time.Now())
	}
	if reason := resizeRefusalOf(after); reason != "" && resizeRefusalOf(before) == "" {
		r.refusals.add(demandAfter, reason, kube.Created(after))
		q.AddAfter(demandAfter, refillDelay)
	}
	if demandBefore != "" && after == nil {
		// A member may still be reserved for the deleted sandbox.
		r.queueWithSubsets(demandBefore, q)
	}
	for _, object := range []client.Object{before, after} {
		if object == nil {
			continue
		}
		if key := r.Cluster.PoolOf(object); key != "" {
			q.AddAfter(key, refillDelay)
		}
	}
}

// onNodeChange queues every pool when a node starts or stops being emptied. The cache keeps no other taints.
func (r *Reconciler) onNodeChange(ctx context.Context, e event.UpdateEvent, q queue) {
	before, wasNode := e.ObjectOld.(*corev1.Node)
	after, isNode := e.ObjectNew.(*corev1.Node)
	if wasNode && isNode && !slices.Equal(before.Spec.Taints, after.Spec.Taints) {
		r.queueAll(ctx, q)
	}
}

// demandOf returns the key of the pool that a sandbox asked for a member, or "" for any other object.
func demandOf(object client.Object) string {
	rs, ok := object.(*appsv1.ReplicaSet)
	if !ok || !kube.IsSandbox(rs) {
		return ""
	}
	return rs.Annotations[apis.AnnotationDemand]
}

// hasJustStartedWarm reports whether a change ends the claim of a sandbox that has waited for its pod.
func hasJustStartedWarm(before, after client.Object) bool {
	if demandOf(before) == "" || kube.HasStarted(before) || !kube.HasStarted(after) {
		return false
	}
	return after.GetAnnotations()[apis.AnnotationStart] == apis.StartWarm
}

func (r *Reconciler) queueWithSubsets(key string, q queue) {
	for _, pool := range r.Library.Pools() {
		if pool.Own().Key == key {
			q.Add(pool.Key)
		}
	}
}

func (r *Reconciler) watchTemplates(ctx context.Context, q queue) error {
	r.Library.OnChange(func() { r.queueAll(ctx, q) })
	return nil
}

// queueAll queues every pool, including the removed ones that still have a history or a member.
func (r *Reconciler) queueAll(ctx context.Context, q queue) {
	for key := range r.Library.Pools() {
		q.Add(key)
	}
	for _, stalled := range r.Library.StalledPools() {
		q.Add(stalled.Key)
	}
	for _, key := range r.knownPools() {
		q.Add(key)
	}
	for _, key := range r.Cluster.PoolKeys(ctx) {
		q.Add(key)
	}
}
