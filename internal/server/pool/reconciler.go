package pool

import (
	"cmp"
	"context"
	"fmt"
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
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

// Reconciler carries out each pool's plan. It runs on the leader, keyed by the pool.
type Reconciler struct {
	Cluster *kube.Cluster
	Library *templates.Library
	Status  *status.Reporter

	demand   demand
	memories sync.Map
}

// Reconcile takes one pool one step toward its size.
func (r *Reconciler) Reconcile(ctx context.Context, key string) (reconcile.Result, error) {
	pools := r.Library.Pools()
	if pools == nil {
		return reconcile.Result{}, nil // Nothing has loaded, which is not the same as no pools.
	}
	p, now := pools[key], time.Now()
	memory := r.recall(key, p)
	l, shrinkAt, err := r.observe(ctx, key, p, memory)
	if err != nil {
		return reconcile.Result{}, err
	}
	s := plan(l, now)
	err = cmp.Or(r.remove(ctx, s, memory), r.create(ctx, p, s.create, memory))
	if p == nil {
		if r.Status.RemovePool(key); len(l.members)+l.creating == 0 {
			r.memories.Delete(key)
		}
	} else {
		r.report(p, l, memory, err)
	}
	wakes := []time.Time{s.again, shrinkAt, memory.troubleUntil}
	if l.creating+s.create > 0 {
		wakes = append(wakes, now.Add(cachePatience))
	}
	if wakes = slices.DeleteFunc(wakes, func(at time.Time) bool { return at.Before(now) }); err != nil || len(wakes) == 0 {
		return reconcile.Result{}, err
	}
	return reconcile.Result{RequeueAfter: max(time.Millisecond, time.Until(slices.MinFunc(wakes, time.Time.Compare)))}, nil
}

// cachePatience is how long the cache gets to show a new member, before the API server is asked.
const cachePatience = 5 * time.Second

// observe reads a pool's level. The pool is nil if its template is gone.
func (r *Reconciler) observe(ctx context.Context, key string, p *engine.Pool, memory *memory) (l level, shrinkAt time.Time, err error) {
	c := r.Cluster
	for name, since := range memory.creating {
		if c.ReplicaSet(ctx, c.Namespace, name) != nil {
			delete(memory.creating, name)
		} else if time.Since(since) >= cachePatience {
			if _, err := c.AppsV1().ReplicaSets(c.Namespace).Get(ctx, name, metav1.GetOptions{}); apierrors.IsNotFound(err) {
				delete(memory.creating, name)
			} else if memory.creating[name] = time.Now(); err != nil {
				return l, shrinkAt, fmt.Errorf("looking for member %s: %w", name, err)
			}
		}
	}
	if p != nil {
		l.want, shrinkAt = r.demand.want(key, p.MinIdle, p.MaxIdle, time.Now())
	}
	l.members = memory.sift(members(ctx, c, key, memory.revision))
	l.creating, l.stuck, l.pause = len(memory.creating), memory.stuck, memory.pause
	for _, pod := range c.PoolPods(ctx, key) {
		// A pod on a lost node never goes, and must not hold the pool back for ever.
		const lost = 30 * time.Second
		owner := metav1.GetControllerOfNoCopy(&pod)
		if owner != nil && !memory.removed[owner.UID].IsZero() && pod.Spec.NodeName != "" && time.Since(memory.removed[owner.UID]) < lost {
			l.draining++
		}
	}
	return l, shrinkAt, nil
}

func (r *Reconciler) remove(ctx context.Context, s step, memory *memory) error {
	if s.gaveUp {
		memory.stuck++
	}
	for _, m := range s.remove {
		// On a conflict it may just have been claimed; its event brings us back.
		if err := r.Cluster.Delete(ctx, m.ReplicaSet, true); apierrors.IsConflict(err) {
			continue
		} else if err != nil {
			return fmt.Errorf("deleting member %s: %w", m.Name, err)
		}
		memory.forget(m, s.gaveUp)
		// A reserved member's pod may be a user's by now; if not, the garbage collector takes it.
		for _, pod := range m.pods {
			if m.claim == (apis.Claim{}) || m.claim.Failed != "" {
				_ = r.Cluster.DeletePod(ctx, pod) // It only hastens the garbage collector.
			}
		}
	}
	return nil
}

func (r *Reconciler) create(ctx context.Context, p *engine.Pool, n int, memory *memory) error {
	// Each pass is short, so that a large fill still heeds claims and edits.
	const mostAtOnce = 25
	for range min(n, mostAtOnce) {
		object, err := newMember(p)
		if err != nil {
			return fmt.Errorf("rendering a member: %w", err)
		}
		// A create that failed for a passing reason may have taken effect.
		if _, err = r.Cluster.Create(ctx, object); err == nil || kube.IsTransient(err) {
			memory.creating[manifest.Text(object, "metadata", "name")] = time.Now()
		}
		if err != nil {
			return fmt.Errorf("creating a member: %w", err)
		}
	}
	return nil
}

func (r *Reconciler) report(p *engine.Pool, l level, memory *memory, err error) {
	row := apis.PoolStatus{
		Key: p.Key, Template: p.Entry.Name, Team: p.Team, Wanted: l.want,
		Ready: count(l.members, ready), Starting: count(l.members, starting) + l.creating, Outdated: count(l.members, outdated),
	}
	if err != nil {
		row.Problem = err.Error()
	}
	for _, m := range l.members {
		row.Problem = cmp.Or(row.Problem, m.trouble)
	}
	if time.Now().Before(memory.troubleUntil) {
		row.Problem = cmp.Or(row.Problem, memory.trouble)
	}
	row.Problem = kube.TruncateMessage(row.Problem)
	if before := r.Status.SetPool(row); before.Problem == "" && row.Problem != "" {
		r.Cluster.Eventf(r.Library.Store.Reference(), corev1.EventTypeWarning, "PoolTrouble", "pool %s: %s", p.Key, row.Problem)
	}
}
