// Package lifecycle looks after each sandbox from its admission to its expiry.
//
// It claims a member for a gated sandbox, makes the prerequisites, and opens the gate. Later it resizes the pods,
// runs startupCmd again after a restart, and deletes, pauses or stops the sandbox at its timeout. A stored sandbox
// resumes behind the gate, and so gets its pod as a new one does.
package lifecycle

import (
	"context"
	"slices"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/netpol"
	"helm-sandbox/internal/server/pool"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

const (
	// loadPollInterval is how often a sandbox is looked at while the server waits for its configuration.
	loadPollInterval = time.Second
	// nearExpiryRetryDelay takes the place of the back-off after an error, when a sandbox is about to expire.
	nearExpiryRetryDelay = 2 * time.Second
)

// Reconciler runs on the leader. All that it needs is stored in the cluster, so another leader can take over at
// any step.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Claimer *pool.Claimer
	Armer   *envd.Armer
	Status  *status.Reporter
	Network *netpol.Reconciler

	// starts holds a *startDecision for each gated sandbox, by its name, until the cache shows the gate open.
	starts sync.Map
	// announced holds, by name, the UID of each sandbox whose ColdStart Event is known to exist.
	announced sync.Map
	// expiring holds the UID of each sandbox that this leader is deleting, until the cache shows it gone.
	expiring sync.Map
	// resizedAt holds, by name, the time of each resized sandbox's last resize.
	resizedAt sync.Map
}

// Reconcile takes one sandbox or member one step further.
func (r *Reconciler) Reconcile(ctx context.Context, request reconcile.Request) (reconcile.Result, error) {
	rs := r.Cluster.ReplicaSet(ctx, request.Namespace, request.Name)
	if !r.manages(rs) {
		r.starts.Delete(request.NamespacedName)
		r.announced.Delete(request.NamespacedName)
		r.resizedAt.Delete(request.NamespacedName)
		r.Status.SetProblem(request.NamespacedName, "")
		return reconcile.Result{}, nil
	}
	data, err := sandbox.FromData(rs.Annotations[apis.AnnotationData])
	if err != nil {
		return reconcile.Result{}, reconcile.TerminalError(err)
	}

	var untilExpiry time.Duration
	if end, expires := expiryOf(rs, data); expires {
		untilExpiry = time.Until(end.at)
		if untilExpiry <= 0 {
			return reconcile.Result{}, r.expire(ctx, rs, end)
		}
	}
	if loaded := r.Library.Ready(nil) == nil && r.Armer.Ready() == nil; !loaded {
		return reconcile.Result{RequeueAfter: loadPollInterval}, nil
	}

	found, err := r.advance(ctx, rs, data)
	err = client.IgnoreNotFound(err)
	if err != nil && !apierrors.IsConflict(err) {
		found.problem = err.Error()
	}
	r.reportProblem(rs, found.problem)
	result, err := nextPass(untilExpiry, err)
	if err == nil {
		result.RequeueAfter = soonest(result.RequeueAfter, found.recheckIn)
	}
	return result, err
}

// manages reports whether a ReplicaSet, which may be nil, is a sandbox or a member that is not being deleted.
func (r *Reconciler) manages(rs *appsv1.ReplicaSet) bool {
	if rs == nil || rs.DeletionTimestamp != nil {
		return false
	}
	return kube.IsSandbox(rs) || r.Cluster.PoolOf(rs) != ""
}

// advance does what a ReplicaSet needs next.
func (r *Reconciler) advance(ctx context.Context, rs *appsv1.ReplicaSet, data *sandbox.Sandbox) (trouble, error) {
	if !kube.IsSandbox(rs) {
		return trouble{}, r.startMember(ctx, rs)
	}
	if err := r.leaveRelease(ctx, rs); err != nil {
		return trouble{}, err
	}
	if phase := apis.PauseOf(rs.Annotations).Phase; phase != apis.PhaseRunning && phase != apis.PhaseResuming {
		r.starts.Delete(client.ObjectKeyFromObject(rs))
		return trouble{}, nil
	}
	if kube.IsGated(&rs.Spec.Template.Spec) {
		return trouble{}, r.startSandbox(ctx, rs, data)
	}
	_, justOpened := r.starts.LoadAndDelete(client.ObjectKeyFromObject(rs))
	found, err := r.syncPods(ctx, rs)
	// The Event comes last, so that no pod waits for it.
	r.announceColdStart(ctx, rs, justOpened)
	return found, err
}

// leaveRelease keeps a sandbox from being deleted with the release. A member's owner stays on it if a replica of an
// earlier release made the claim, during an upgrade.
func (r *Reconciler) leaveRelease(ctx context.Context, rs *appsv1.ReplicaSet) error {
	i := slices.IndexFunc(rs.OwnerReferences, pool.IsReleaseOwner)
	if i < 0 {
		return nil
	}
	removal := manifest.Object{"uid": rs.OwnerReferences[i].UID, "$patch": "delete"}
	_, err := r.Cluster.Patch(ctx, rs, manifest.Object{"metadata": manifest.Object{"ownerReferences": []any{removal}}})
	return err
}

// reportProblem publishes a problem, or that there is none. It records an Event when a problem begins.
func (r *Reconciler) reportProblem(rs *appsv1.ReplicaSet, problem string) {
	previous := r.Status.SetProblem(client.ObjectKeyFromObject(rs), kube.TruncateMessage(problem))
	if previous == "" && problem != "" {
		r.Cluster.Eventf(rs, corev1.EventTypeWarning, reasonProblem, "%s", problem)
	}
}

// soonest returns the shorter of two delays, where zero stands for none.
func soonest(a, b time.Duration) time.Duration {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// nextPass says when to look at a sandbox again. UntilExpiry is zero for one that never expires.
func nextPass(untilExpiry time.Duration, err error) (reconcile.Result, error) {
	// An error's back-off could outlast an expiry that is near.
	expiresSoon := untilExpiry > 0 && untilExpiry <= maxRetryDelay
	if err != nil && !expiresSoon {
		return reconcile.Result{}, err
	}
	delay := untilExpiry
	if err != nil {
		delay = min(untilExpiry, nearExpiryRetryDelay)
	}
	return reconcile.Result{RequeueAfter: delay}, nil
}
