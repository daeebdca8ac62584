package checkpoints

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/audit"
)

// A namespace's users have no rights in the server's namespace. They see a checkpoint, and delete it, through its
// handle in their own. A team's checkpoint has none.

func handleOf(checkpoint apis.Checkpoint) *corev1.ConfigMap {
	return &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{
			Name:   apis.CheckpointHandleName(checkpoint.Name),
			Labels: map[string]string{apis.LabelCheckpointHandle: "true"},
		},
		Immutable: new(true),
		Data:      map[string]string{apis.KeyCheckpoint: string(manifest.JSON(checkpoint))},
	}
}

func (s *Store) createHandle(ctx context.Context, checkpoint apis.Checkpoint) error {
	namespace := checkpoint.Owner.Namespace
	if namespace == "" {
		return nil
	}
	handle := handleOf(checkpoint)
	_, err := s.Cluster.CoreV1().ConfigMaps(namespace).Create(ctx, handle, metav1.CreateOptions{})
	if apierrors.IsAlreadyExists(err) {
		return errorf(ErrExists, "ConfigMap %s/%s exists; delete it, or choose another name", namespace, handle.Name)
	}
	if err != nil {
		return fmt.Errorf("recording the checkpoint in namespace %s: %w", namespace, err)
	}
	return nil
}

// hasLostHandle is true only if the handle is certain to be gone. It asks by a dry run of creating it, so that the
// server needs no right to read a namespace's ConfigMaps.
func (s *Store) hasLostHandle(ctx context.Context, checkpoint apis.Checkpoint) bool {
	namespace := checkpoint.Owner.Namespace
	if namespace == "" {
		return false
	}
	dryRun := metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}}
	_, err := s.Cluster.CoreV1().ConfigMaps(namespace).Create(ctx, handleOf(checkpoint), dryRun)
	// With watchNamespaces, the server's rights go with a namespace, and the API server then tells it nothing.
	isNamespaceGone := apierrors.IsNotFound(err) ||
		apierrors.IsForbidden(err) && s.isNamespaceGone(ctx, namespace)
	return err == nil || isNamespaceGone
}

func (s *Store) isNamespaceGone(ctx context.Context, name string) bool {
	return apierrors.IsNotFound(s.Cluster.Cache.Get(ctx, types.NamespacedName{Name: name}, &corev1.Namespace{}))
}

// deleteIfLost deletes the record of a checkpoint whose handle is gone, and reports whether the record is gone too.
func (s *Store) deleteIfLost(ctx context.Context, checkpoint apis.Checkpoint, uid types.UID) bool {
	started := time.Now()
	if !s.hasLostHandle(ctx, checkpoint) {
		return false
	}
	err := s.deleteRecord(ctx, checkpointRecordName(checkpoint.Owner, checkpoint.Name), uid)
	if isGone(err) {
		return true
	}
	audit.Log(ctx, audit.Entry{
		Action:  audit.DeleteCheckpoint,
		Object:  checkpoint.Owner.Namespace + "/" + checkpoint.Name,
		Detail:  "its ConfigMap was deleted",
		Err:     err,
		Started: started,
	})
	return err == nil
}

// reconcileHandle looks for one checkpoint's handle, about once in each grace period.
func (s *Store) reconcileHandle(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	record := named(s.records.checkpoints, cache.ObjectName(request.NamespacedName))
	if record == nil {
		return reconcile.Result{}, nil
	}
	checkpoint := recordOf[apis.Checkpoint](record)
	if checkpoint.Owner.Namespace == "" || s.deleteIfLost(ctx, checkpoint, record.GetUID()) {
		return reconcile.Result{}, nil
	}
	const spread = 0.2
	return reconcile.Result{RequeueAfter: wait.Jitter(s.Grace, spread)}, nil
}
