package pool

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

// maxCreatesPerPass keeps each pass short, so that a pool still reacts to claims and edits while it fills.
const maxCreatesPerPass = 25

// Reconciler carries out each pool's plan. It runs on the leader, and its requests are the pools' keys.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Status  *status.Reporter
	Claimer *Claimer
	// Checkpoints is needed only by the pools of templates that have a checkpointRef.
	Checkpoints *checkpoints.Store
	// Webhooks names the release's webhook configurations.
	Webhooks string

	demand   demand
	refusals refusals

	// mu guards the map. Only the worker that reconciles a pool uses that pool's history.
	mu        sync.Mutex
	histories map[string]*history
}

// Reconcile takes one pool one step toward its size.
func (r *Reconciler) Reconcile(ctx context.Context, key string) (reconcile.Result, error) {
	if loaded := r.Library.Ready(nil) == nil; !loaded {
		return reconcile.Result{}, nil // No configuration has loaded, which is not the same as having no pools.
	}
	pool, stalled := r.Library.Pool(key) // Both are nil if the pool has been removed, and then no member is wanted.
	if stalled != nil && stalled.KeepsMembers {
		r.reportStalled(ctx, key, stalled)
		return reconcile.Result{}, nil
	}
	now := time.Now()
	past := r.historyOf(key, pool)
	if err := r.confirmCreates(ctx, r.Cluster.NamespaceOfPool(key), past); err != nil {
		return reconcile.Result{}, err
	}
	current := r.observe(ctx, key, past)
	origin := r.originOf(ctx, pool)
	origin.spendOthers(current.members)
	var shrinkAt time.Time
	if pool != nil {
		current.wanted, shrinkAt = r.demand.wantedSize(key, pool.MinIdle, pool.MaxIdle, now)
	}

	next := plan(current, now)
	past.yieldToClaims(&next, r.demand.lastActive(key), r.Claimer.bursts.hasQueue(key), now)
	err := r.apply(ctx, origin, next, past)
	if len(next.remove) == 0 {
		r.adoptMembers(ctx, current.members)
	}
	refused := r.refusals.recent(key, now)
	switch {
	case stalled != nil && stalled.Key == key:
		r.reportStalled(ctx, key, stalled)
	case pool == nil:
		r.retire(key, current)
	default:
		recent := cmp.Or(past.recentProblem(time.Now()), refused.reason, slowStartOf(current.members, now))
		r.report(pool, current, problemOf(err, current.members, recent))
	}
	if err != nil {
		return reconcile.Result{}, err
	}

	wakeUps := []time.Time{next.recheckAt, shrinkAt, past.problemUntil, refused.until, origin.recheckAt}
	if current.creating+next.create > 0 {
		wakeUps = append(wakeUps, now.Add(cacheLag))
	}
	return requeueAtFirst(wakeUps, now), nil
}

// requeueAtFirst asks for another pass at the first of some times. It ignores those before the start of this pass.
func requeueAtFirst(times []time.Time, passStarted time.Time) reconcile.Result {
	times = slices.DeleteFunc(times, func(at time.Time) bool { return at.Before(passStarted) })
	if len(times) == 0 {
		return reconcile.Result{}
	}
	first := slices.MinFunc(times, time.Time.Compare)
	return reconcile.Result{RequeueAfter: max(time.Millisecond, time.Until(first))}
}

func (r *Reconciler) historyOf(key string, pool *engine.Pool) *history {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.histories == nil {
		r.histories = map[string]*history{}
	}
	if r.histories[key] == nil {
		r.histories[key] = newHistory()
	}
	revision := ""
	if pool != nil {
		revision = pool.Revision
	}
	r.histories[key].setRevision(revision)
	return r.histories[key]
}

// knownPools returns the keys of the pools that have a history.
func (r *Reconciler) knownPools() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.histories))
}

// retire takes a removed pool out of the report, and drops its history once it has no members.
func (r *Reconciler) retire(key string, current state) {
	r.Status.RemovePool(key)
	if len(current.members)+current.creating > 0 {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.histories, key)
}

// confirmCreates stops waiting for each new member that the cache now shows, or that the API server does not have.
func (r *Reconciler) confirmCreates(ctx context.Context, namespace string, past *history) error {
	for name, since := range past.creating {
		if r.Cluster.ReplicaSet(ctx, namespace, name) != nil {
			delete(past.creating, name)
			continue
		}
		if time.Since(since) < cacheLag {
			continue
		}
		_, err := r.Cluster.AppsV1().ReplicaSets(namespace).Get(ctx, name, metav1.GetOptions{})
		if apierrors.IsNotFound(err) {
			delete(past.creating, name)
			continue
		}
		past.creating[name] = time.Now()
		if err != nil {
			return fmt.Errorf("looking for member %s: %w", name, err)
		}
	}
	return nil
}

// observe reads a pool's state from the cache and its history. The caller fills in the wanted size.
func (r *Reconciler) observe(ctx context.Context, key string, past *history) state {
	members := past.update(listMembers(ctx, r.Cluster, key, past.revision), time.Now())
	return state{
		members:      members,
		creating:     len(past.creating),
		draining:     past.countDraining(r.Cluster.PoolPods(ctx, key), time.Now()),
		failedRounds: past.failedRounds,
		pausedUntil:  past.pausedUntil,
		proven:       past.proven,
		overQuota:    past.overQuota,
		madeRoom:     past.madeRoom,
	}
}

// apply carries out a step, and returns its first error. A member that cannot be deleted does not stop the refill.
func (r *Reconciler) apply(ctx context.Context, from origin, next step, past *history) error {
	removeErr := r.removeMembers(ctx, next, past)
	createErr := r.createMembers(ctx, from, next.create, past)
	if removeErr != nil {
		return removeErr
	}
	return createErr
}

func (r *Reconciler) removeMembers(ctx context.Context, next step, past *history) error {
	if next.timedOut {
		past.failedRounds++
	}
	if next.makesRoom {
		past.madeRoom = true
	}
	for _, m := range next.remove {
		err := r.Cluster.Delete(ctx, m.ReplicaSet, true)
		if apierrors.IsConflict(err) {
			continue // It may just have been claimed. That change starts another pass.
		}
		if err != nil {
			return fmt.Errorf("deleting member %s: %w", m.Name, err)
		}
		past.recordRemoval(m, next.timedOut, time.Now())
		if mayHaveHandedOver(m.claim) {
			continue // The garbage collector deletes the pod only if it is still the member's.
		}
		for _, pod := range m.pods {
			_ = r.Cluster.DeletePod(ctx, pod) // This only saves waiting for the garbage collector.
		}
	}
	return nil
}

// mayHaveHandedOver reports whether the pod of a member with this claim may belong to a user by now.
func mayHaveHandedOver(claim apis.Claim) bool {
	return claim != (apis.Claim{}) && claim.Failed == ""
}

func (r *Reconciler) createMembers(ctx context.Context, from origin, n int, past *history) error {
	if from.err != nil {
		return from.err
	}
	if n == 0 {
		return nil
	}
	owners := r.releaseOwners(ctx)
	for range min(n, maxCreatesPerPass) {
		object, err := renderMember(from.pool, from.checkpoint)
		if err != nil {
			return fmt.Errorf("rendering a member: %w", err)
		}
		metadata := manifest.Map(object, "metadata")
		for _, owner := range owners {
			metadata["ownerReferences"] = append(manifest.List(metadata, "ownerReferences"), owner)
		}
		_, err = r.Cluster.Create(ctx, object)
		past.overQuota = apierrors.IsForbidden(err) && podstatus.IsLackOfRoom(err.Error())
		mayExist := err == nil || kube.IsTransient(err)
		if mayExist {
			past.creating[manifest.Text(object, "metadata", "name")] = time.Now()
		}
		if err != nil {
			return fmt.Errorf("creating a member: %w", err)
		}
	}
	return nil
}

// problemOf picks the problem to report: this pass's error, or else a member's problem, or else a recent one.
func problemOf(err error, members []member, recent string) string {
	if err != nil {
		return err.Error()
	}
	for _, m := range members {
		if m.problem != "" {
			return m.problem
		}
	}
	return recent
}

// report publishes a pool's status.
func (r *Reconciler) report(pool *engine.Pool, current state, problem string) {
	if problem != "" && current.isOnTrial() {
		problem = explainHold(problem)
	}
	r.setStatus(apis.PoolStatus{
		Key:      pool.Key,
		Template: pool.Entry.Name,
		Team:     pool.Team,
		Wanted:   current.wanted,
		Ready:    count(current.members, ready),
		Starting: count(current.members, starting) + current.creating,
		Outdated: count(current.members, outdated),
		Problem:  problem,
	})
}

// reportStalled publishes the status of a pool that its template cannot have.
func (r *Reconciler) reportStalled(ctx context.Context, key string, stalled *templates.StalledPool) {
	r.historyOf(key, nil) // A pool with a history is reconciled once more when its template is deleted.
	pool := apis.PoolStatus{
		Key:      key,
		Template: stalled.Template,
		Team:     stalled.Team,
		Outdated: count(listMembers(ctx, r.Cluster, key, ""), outdated),
		Problem:  stalled.Problem,
	}
	if key == stalled.Key {
		pool.Wanted = stalled.Wanted
	}
	if stalled.KeepsMembers && pool.Outdated > 0 {
		pool.Problem = explainHold(pool.Problem)
	}
	r.setStatus(pool)
}

// setStatus also records an Event when the pool begins to have a problem.
func (r *Reconciler) setStatus(pool apis.PoolStatus) {
	pool.Namespace = r.Cluster.NamespaceOfPool(pool.Key)
	pool.Problem = kube.TruncateMessage(pool.Problem)
	previous := r.Status.SetPool(pool)
	if previous.Problem == "" && pool.Problem != "" {
		r.recordProblem(pool.Key, pool.Problem)
	}
}

// recordProblem records an Event on the configuration's ConfigMap. The recorder merges Events that differ only in
// their message, so the pool is named as the related object. Otherwise one pool's Event would hide another's.
func (r *Reconciler) recordProblem(key, problem string) {
	const reason = "PoolTrouble"
	related := &corev1.ObjectReference{Kind: "Pool", Name: key}
	message := kube.TruncateMessage("pool " + key + ": " + problem)
	configMap := r.Library.Store.Reference()
	r.Cluster.Events.Eventf(configMap, related, corev1.EventTypeWarning, reason, reason, "%s", message)
}
