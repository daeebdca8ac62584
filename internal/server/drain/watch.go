package drain

import (
	"context"
	"errors"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
)

// workers is more than a node has pods by default, because a checkpoint holds its worker.
const workers = 128

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	options := controller.Options{MaxConcurrentReconciles: workers}
	err := builder.ControllerManagedBy(mgr).
		Named("drain").
		WithOptions(options).
		For(&appsv1.ReplicaSet{}).
		Owns(&corev1.Pod{}).
		Complete(r)
	if !r.Enabled() {
		return err
	}
	return errors.Join(err, builder.ControllerManagedBy(mgr).
		Named("release").
		WithOptions(options).
		For(&corev1.Pod{}).
		Watches(&appsv1.ReplicaSet{}, handler.EnqueueRequestsFromMapFunc(r.terminatingPodsOf)).
		Complete(reconcile.Func(r.release)))
}

func (r *Reconciler) terminatingPodsOf(ctx context.Context, object client.Object) []reconcile.Request {
	rs, ok := object.(*appsv1.ReplicaSet)
	if !ok {
		return nil
	}
	var requests []reconcile.Request
	for _, pod := range r.Cluster.AllPods(ctx, rs) {
		if isShuttingDown(pod) {
			requests = append(requests, reconcile.Request{NamespacedName: client.ObjectKeyFromObject(pod)})
		}
	}
	return requests
}
