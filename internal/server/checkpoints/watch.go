package checkpoints

import (
	"context"
	"errors"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/predicate"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/apis"
)

const (
	// requestWorkers is enough for many owners to have maxUploads each.
	requestWorkers   = 128
	collectorWorkers = 4
)

// Register adds the Store's caches and controllers to a manager. It must be called before the manager starts.
func (s *Store) Register(mgr manager.Manager) error {
	// Without a registry, a request still gets an answer that names the value to set.
	err := builder.ControllerManagedBy(mgr).
		Named("take-checkpoint").
		WithOptions(controller.Options{MaxConcurrentReconciles: requestWorkers}).
		For(&appsv1.ReplicaSet{}, builder.WithPredicates(predicate.NewPredicateFuncs(hasWork))).
		Complete(reconcile.Func(s.reconcileRequest))
	if err != nil || !s.Enabled() {
		return err
	}
	return errors.Join(mgr.Add(s.records), s.registerCollector(mgr), s.registerHandles(mgr))
}

func (s *Store) registerCollector(mgr manager.Manager) error {
	if err := s.Cluster.Cache.IndexField(context.Background(), &appsv1.ReplicaSet{}, byLayer, layerOf); err != nil {
		return err
	}
	layerOfCheckpoint := func(record client.Object) []string {
		return []string{recordOf[apis.Checkpoint](record).Layer.Digest}
	}
	return builder.ControllerManagedBy(mgr).
		Named("layers").
		WithOptions(controller.Options{MaxConcurrentReconciles: collectorWorkers}).
		WatchesRawSource(&source.Informer{Informer: s.records.layers, Handler: &handler.EnqueueRequestForObject{}}).
		WatchesRawSource(&source.Informer{Informer: s.records.checkpoints, Handler: s.enqueue(layerOfCheckpoint)}).
		Watches(&appsv1.ReplicaSet{}, s.enqueue(layerOf)).
		Complete(&collector{Store: s})
}

// enqueue looks at the layers that an object refers to, before and after its change.
func (s *Store) enqueue(digestsOf func(client.Object) []string) handler.EventHandler {
	return handler.EnqueueRequestsFromMapFunc(func(_ context.Context, object client.Object) []reconcile.Request {
		var requests []reconcile.Request
		for _, digest := range digestsOf(object) {
			name := types.NamespacedName{Namespace: s.Namespace, Name: layerRecordName(digest)}
			requests = append(requests, reconcile.Request{NamespacedName: name})
		}
		return requests
	})
}

func (s *Store) registerHandles(mgr manager.Manager) error {
	records := &source.Informer{Informer: s.records.checkpoints, Handler: &handler.EnqueueRequestForObject{}}
	return builder.ControllerManagedBy(mgr).
		Named("checkpoint-handles").
		WatchesRawSource(records).
		Complete(reconcile.Func(s.reconcileHandle))
}
