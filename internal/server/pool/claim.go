package pool

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// Claimer hands members out. Any replica may use one: a compare-and-swap on the member settles each race.
type Claimer struct {
	Cluster *kube.Cluster
	// tried holds the members that this replica has gone for, which its cache may still show as idle.
	tried sync.Map
}

// Request is the sandbox that a member must become.
type Request struct {
	engine.StartPlan
	Size kube.Size
	Env  map[string]string
}

const (
	// mostFailures keeps a request that no member can satisfy from emptying the pool.
	mostFailures = 2
	// writePatience is a claim's time for its resize and its writes, beside the template's startupTimeout.
	writePatience = 20 * time.Second
)

// ErrNoneReady means that no member was there to be tried.
var ErrNoneReady = errors.New(engine.ReasonNoMemberReady)

// errLost means that another claim got the member first.
var errLost = errors.New("the member was taken")

// AnyReady reports whether a claim has a chance.
func (c *Claimer) AnyReady(ctx context.Context, pools []*engine.Pool) bool {
	for _, p := range pools {
		if count(members(ctx, c.Cluster, p.Key, p.Revision), ready) > 0 {
			return true
		}
	}
	return false
}

// next returns the oldest ready member of the first pool that has one.
func (c *Claimer) next(ctx context.Context, pools []*engine.Pool) (member, bool) {
	for _, p := range pools {
		for _, m := range members(ctx, c.Cluster, p.Key, p.Revision) {
			if m.phase != ready {
				continue
			}
			if _, tried := c.tried.LoadOrStore(m.UID, true); !tried {
				time.AfterFunc(cachePatience, func() { c.tried.Delete(m.UID) })
				return m, true
			}
		}
	}
	return member{}, false
}

// each tries members until one is handed over. One that fails on the way is never used again.
func (c *Claimer) each(ctx context.Context, w Request, try func(context.Context, member) error) error {
	start, last := time.Now(), ErrNoneReady
	for failures := 0; failures < mostFailures && ctx.Err() == nil; {
		m, found := c.next(ctx, w.Pools)
		if !found {
			break
		}
		attempt, cancel := context.WithTimeout(ctx, w.Startup.Timeout+writePatience)
		err := try(attempt, m)
		cancel()
		switch _, refused := errors.AsType[refusal](err); {
		case err == nil:
			metrics.ClaimTime.Observe(time.Since(start).Seconds())
			return nil
		case refused:
			c.tried.Delete(m.UID)
			return err
		case !errors.Is(err, errLost):
			failures, last = failures+1, fmt.Errorf("member %s failed: %w", m.Name, err)
			c.discard(ctx, m, err)
		}
	}
	return last
}

// refusal ends a claim before any member is touched.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// discard leaves a failed member for the leader to delete and report. Should this write fail, the claim runs out.
func (c *Claimer) discard(ctx context.Context, m member, cause error) {
	failed := apis.Claim{Failed: kube.TruncateMessage(cause.Error())}
	if ctx.Err() != nil {
		failed.Failed = "" // The caller left, which is no fault of the pool's.
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	_, _ = c.swap(ctx, m, test(apis.AnnotationPool, m.Annotations[apis.AnnotationPool]), setClaim(failed))
}

// reserve takes a member out of the pool, and returns its claim annotation. The gate keeps the member
// from starting another pod once this one has left it.
func (c *Claimer) reserve(ctx context.Context, m member, waiting *appsv1.ReplicaSet) (string, error) {
	deadline, _ := ctx.Deadline()
	reservation := apis.Claim{Until: deadline.Add(cachePatience)}
	if waiting != nil {
		reservation.Name, reservation.UID = waiting.Name, string(waiting.UID)
	}
	gate := operation{"add", "/spec/template/spec/schedulingGates", []corev1.PodSchedulingGate{{Name: apis.SchedulingGate}}}
	_, err := c.swap(ctx, m, test(apis.AnnotationClaim, ""), setClaim(reservation), gate)
	// A failed test is answered as invalid.
	if apierrors.IsInvalid(err) || apierrors.IsNotFound(err) {
		return "", errLost
	}
	return string(manifest.JSON(reservation)), err
}

// prepare gives a member's pod its full size, and then starts what serves.
func (c *Claimer) prepare(ctx context.Context, pod *corev1.Pod, w Request) error {
	if !w.Size.IsRequestedBy(pod) {
		if err := c.resize(ctx, pod, w.Size); err != nil {
			return fmt.Errorf("resizing: %w", err)
		}
	}
	if !w.Startup.Needed() {
		return nil
	}
	return c.Cluster.RunStartup(ctx, pod, w.Startup, w.Env)
}

func (c *Claimer) resize(ctx context.Context, pod *corev1.Pod, size kube.Size) error {
	ctx, cancel := context.WithTimeout(ctx, writePatience)
	defer cancel()
	if _, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return c.Cluster.Resize(ctx, pod, size) }); err != nil {
		return err
	}
	return wait.PollUntilContextCancel(ctx, 5*time.Millisecond, false, func(ctx context.Context) (bool, error) {
		latest := c.Cluster.Pod(ctx, pod)
		if latest == nil || latest.DeletionTimestamp != nil {
			return false, errors.New("the pod was deleted")
		}
		if trouble := kube.ResizeProblem(latest); trouble != "" {
			return false, errors.New(trouble)
		}
		return size.IsAppliedTo(latest), nil
	})
}
