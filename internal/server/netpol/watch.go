package netpol

import (
	"context"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
)

// batchDelay lets one pass serve the many events of a burst of creates.
const batchDelay = 200 * time.Millisecond

type queue = workqueue.TypedRateLimitingInterface[reconcile.Request]

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).
		Named("network").
		Watches(&networkingv1.NetworkPolicy{}, onChange(func(_, _ *networkingv1.NetworkPolicy) bool { return true })).
		Watches(&corev1.Node{}, onChange(hasOtherRanges)).
		Watches(&appsv1.ReplicaSet{}, onChange(isNewlyNarrowed)).
		WatchesRawSource(r.Library.Changes()).
		WatchesRawSource(source.Func(func(_ context.Context, q queue) error {
			r.Egress.OnChange(func() { q.Add(reconcile.Request{}) })
			return nil
		})).
		Complete(r)
}

// onChange starts a pass soon after a change that matters. An object that is new or gone is compared with an empty one.
func onChange[T any](matters func(before, after *T) bool) handler.EventHandler {
	compare := func(q queue, before, after any) {
		typed := [2]*T{new(T), new(T)}
		for i, object := range []any{before, after} {
			if known, ok := object.(*T); ok {
				typed[i] = known
			}
		}
		if matters(typed[0], typed[1]) {
			q.AddAfter(reconcile.Request{}, batchDelay)
		}
	}
	return handler.Funcs{
		CreateFunc: func(_ context.Context, e event.CreateEvent, q queue) { compare(q, nil, e.Object) },
		UpdateFunc: func(_ context.Context, e event.UpdateEvent, q queue) { compare(q, e.ObjectOld, e.ObjectNew) },
		DeleteFunc: func(_ context.Context, e event.DeleteEvent, q queue) { compare(q, e.Object, nil) },
	}
}

func hasOtherRanges(before, after *corev1.Node) bool {
	return !slices.Equal(rangesOf(*before), rangesOf(*after))
}

// isNewlyNarrowed catches a policy that was removed as unused just after a claim had found it in place.
func isNewlyNarrowed(before, after *appsv1.ReplicaSet) bool {
	label := after.Labels[apis.LabelNetwork]
	return network.IsNarrowed(label) && label != before.Labels[apis.LabelNetwork]
}
