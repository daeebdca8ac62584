package envd

import (
	"context"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"
)

// workers is large because a pod that does not answer holds its worker for attemptTimeout.
const workers = 128

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).
		Named("envd").
		WithOptions(controller.Options{MaxConcurrentReconciles: workers}).
		For(&corev1.Pod{}).
		// A member becomes a sandbox after the last change of its pod.
		Watches(&appsv1.ReplicaSet{}, handler.EnqueueRequestsFromMapFunc(r.podsOf)).
		WatchesRawSource(source.Func(r.followSecret)).
		Complete(r)
}

func (r *Reconciler) podsOf(ctx context.Context, object client.Object) []reconcile.Request {
	rs, ok := object.(*appsv1.ReplicaSet)
	if !ok || !needsPreparing(rs) {
		return nil
	}
	var requests []reconcile.Request
	for _, pod := range r.Armer.Cluster.Pods(ctx, rs) {
		requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(pod)})
	}
	return requests
}

// followSecret looks at every pod when the signing secret changes, because every token changes with it.
func (r *Reconciler) followSecret(
	ctx context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request],
) error {
	r.Armer.Signer.OnChange(func() {
		var pods corev1.PodList
		_ = r.Armer.Cluster.Cache.List(ctx, &pods) // It fails only when the server is stopping.
		for i := range pods.Items {
			queue.Add(reconcile.Request{NamespacedName: client.ObjectKeyFromObject(&pods.Items[i])})
		}
	})
	return nil
}
