// Package idle times out the sandboxes that have had no command and no traffic for their idle timeout.
//
// Each sandbox's daemon keeps its own idle time, and every replica's forwarder tells it of the traffic that it cannot
// see. So the leader only has to ask, and nothing is written to Kubernetes while a sandbox is in use.
package idle

import (
	"context"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// workers is large because a daemon that does not answer holds its worker for seconds.
	workers = 128
	// minDelay bounds how often a daemon is asked, whatever it answers.
	minDelay = time.Second
	// retryDelay follows a daemon that gave no idle time.
	retryDelay = 30 * time.Second
)

// Reconciler runs on the leader, and keeps nothing in memory.
type Reconciler struct {
	Cluster *kube.Cluster
	Armer   *envd.Armer
	// TimeOut deletes, pauses or stops a sandbox. The cause completes the sentence "deleted after ...".
	TimeOut func(ctx context.Context, rs *appsv1.ReplicaSet, data *sandbox.Sandbox, cause string) error
}

// Register adds the reconciler to a manager.
func (r *Reconciler) Register(mgr manager.Manager) error {
	return builder.ControllerManagedBy(mgr).
		Named("idle").
		WithOptions(controller.Options{MaxConcurrentReconciles: workers}).
		For(&appsv1.ReplicaSet{}).
		Complete(r)
}

// Reconcile times a sandbox out, or comes back when that could first be due.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs := r.Cluster.ReplicaSet(ctx, request.Namespace, request.Name)
	if rs == nil {
		return reconcile.Result{}, nil
	}
	found := sandboxes.FromReplicaSet(rs)
	if found == nil || found.IdleTimeout <= 0 || found.IsPaused() {
		return reconcile.Result{}, nil
	}
	timeout := time.Duration(found.IdleTimeout) * time.Second
	isDue, delay := decide(timeout, r.statesOf(ctx, rs))
	if isDue {
		cause := fmt.Sprintf("its idle timeout of %ds", found.IdleTimeout)
		if err := r.TimeOut(ctx, rs, found.Sandbox, cause); err != nil {
			return reconcile.Result{}, err
		}
	}
	return reconcile.Result{RequeueAfter: delay}, nil
}

// statesOf asks the daemon of each of a sandbox's pods. It returns nil unless all of them run and answer.
func (r *Reconciler) statesOf(ctx context.Context, rs *appsv1.ReplicaSet) []apis.DaemonState {
	if rs.Annotations[apis.AnnotationUnconfirmed] != "" {
		return nil // Its caller is still waiting for it.
	}
	var states []apis.DaemonState
	for _, pod := range r.Cluster.Pods(ctx, rs) {
		if pod.Status.Phase != corev1.PodRunning {
			return nil
		}
		state, err := r.Armer.State(ctx, pod)
		if err != nil {
			return nil
		}
		states = append(states, state)
	}
	return states
}

// decide reports whether a sandbox is due, and when to ask again. One whose idle time is unknown is never due.
func decide(timeout time.Duration, states []apis.DaemonState) (isDue bool, delay time.Duration) {
	unknownDelay := min(timeout, retryDelay)
	if len(states) == 0 {
		return false, unknownDelay
	}
	idleFor := timeout
	for _, state := range states {
		if !state.Armed || state.Frozen {
			return false, unknownDelay
		}
		idleFor = min(idleFor, max(0, state.IdleFor))
	}
	if idleFor == timeout {
		// A pause that has just failed is not tried again at once.
		return true, unknownDelay
	}
	return false, max(minDelay, timeout-idleFor)
}
