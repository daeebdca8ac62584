package pool

import (
	"context"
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

type queue = workqueue.TypedRateLimitingInterface[string]

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	events := handler.TypedFuncs[client.Object, string]{
		CreateFunc: func(_ context.Context, e event.CreateEvent, q queue) { r.notice(nil, e.Object, q) },
		UpdateFunc: func(_ context.Context, e event.UpdateEvent, q queue) { r.notice(e.ObjectOld, e.ObjectNew, q) },
		DeleteFunc: func(_ context.Context, e event.DeleteEvent, q queue) { r.notice(e.Object, nil, q) },
	}
	return builder.TypedControllerManagedBy[string](mgr).Named("pool").
		WithOptions(controller.TypedOptions[string]{
			MaxConcurrentReconciles: 4,
			RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[string](250*time.Millisecond, 30*time.Second),
		}).
		Watches(&appsv1.ReplicaSet{}, events).Watches(&corev1.Pod{}, events).
		WatchesRawSource(source.TypedFunc[string](r.followLibrary)).Complete(r)
}

// notice queues the pools that a change bears on. Either side may be nil.
func (r *Reconciler) notice(before, after client.Object, q queue) {
	demandOf := func(o client.Object) string {
		if rs, ok := o.(*appsv1.ReplicaSet); ok && kube.IsSandbox(rs) {
			return rs.Annotations[apis.AnnotationDemand]
		}
		return ""
	}
	if key := demandOf(after); key != "" && demandOf(before) == "" {
		r.demand.add(key, kube.Created(after))
		q.AddAfter(key, refillDelay)
	}
	if key := demandOf(before); key != "" && after == nil {
		// A member may be reserved for it, in the pool or in a subset.
		for _, p := range r.Library.Pools() {
			if p.Own().Key == key {
				q.Add(p.Key)
			}
		}
	}
	for _, o := range []client.Object{before, after} {
		if o != nil && r.Cluster.PoolOf(o) != "" {
			q.AddAfter(r.Cluster.PoolOf(o), refillDelay)
		}
	}
}

// refillDelay gathers a burst of events into one pass, and lets a claim's last writes reach the API
// server ahead of the refill's.
const refillDelay = 100 * time.Millisecond

// followLibrary queues every pool, present or past, whenever the templates change.
func (r *Reconciler) followLibrary(ctx context.Context, q queue) error {
	r.Library.OnChange(func() {
		for key := range r.Library.Pools() {
			q.Add(key)
		}
		for key := range r.memories.Range {
			name, _ := key.(string)
			q.Add(name)
		}
		for _, rs := range r.Cluster.ReplicaSets(ctx, client.MatchingLabels{apis.LabelPool: "true"}) {
			if key := r.Cluster.PoolOf(&rs); key != "" {
				q.Add(key)
			}
		}
	})
	return nil
}
