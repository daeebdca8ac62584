package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
)

const (
	// startTimeout is how long a pod may take to become ready.
	startTimeout = 5 * time.Minute
	// pullPatience lets the kubelet pull twice more, which it does after 10 and 30 seconds.
	pullPatience = 40 * time.Second
	// pollInterval is short, because each poll reads only the cache.
	pollInterval = 10 * time.Millisecond
	// probeInterval is how often a cold pod that runs is asked whether it serves.
	probeInterval = 40 * time.Millisecond
	// armTimeout is how long the daemon of a ready pod may take to accept its token.
	armTimeout = 30 * time.Second
	// leaseDuration is how long a starting sandbox outlives the replica that is creating it.
	leaseDuration = 15 * time.Second
	renewInterval = leaseDuration / 3
)

var (
	errDeleted      = errors.New("it was deleted")
	errStartTimeout = fmt.Errorf("its pod did not become ready within %s", startTimeout)
)

// StartError is the failure of a sandbox that was admitted and created, and did not become ready.
type StartError struct {
	// Name is the sandbox's.
	Name  string
	Cause error
	// Output is the end of its log. It is kept only for a trial.
	Output string
}

func (e *StartError) Error() string {
	return "the sandbox did not start, and was removed: " + e.Cause.Error()
}

func (e *StartError) Unwrap() error { return e.Cause }

// patienceOf returns how long a request waits for a problem to pass. Its caller should still be there to learn the
// cause.
func (s *Service) patienceOf(request sandbox.Request) time.Duration {
	if request.Impatient {
		return s.StartPatience
	}
	return startTimeout
}

// launch creates a ReplicaSet and waits for its pod. Until then the sandbox holds a lease, so that it is deleted
// even if this replica dies.
func (s *Service) launch(ctx context.Context, object manifest.Object, patience time.Duration) (*Sandbox, error) {
	setAnnotation(object, apis.AnnotationUnconfirmed, leaseEnd())
	rs, err := s.Cluster.Create(ctx, object)
	if err != nil {
		return nil, fmt.Errorf("creating the sandbox: %w", err)
	}
	if err := s.waitUntilReady(ctx, rs, patience); err != nil {
		return nil, s.abort(ctx, rs, err)
	}
	started, err := s.confirm(ctx, rs)
	if err != nil {
		return nil, s.abort(ctx, rs, err)
	}
	return started, nil
}

// abort deletes a sandbox that did not start, even if its caller has gone.
func (s *Service) abort(ctx context.Context, rs *appsv1.ReplicaSet, cause error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaseDuration)
	defer cancel()
	failure := &StartError{Name: rs.Name, Cause: cause}
	if rs.Annotations[apis.AnnotationTrial] != "" {
		failure.Output = s.lastOutput(ctx, rs)
	}
	_ = s.Cluster.Delete(ctx, rs, false) // If this fails, the sandbox is deleted when its lease ends.
	return failure
}

// confirm removes the lease, and starts the sandbox's timeout.
func (s *Service) confirm(ctx context.Context, rs *appsv1.ReplicaSet) (*Sandbox, error) {
	annotations := manifest.Object{
		apis.AnnotationUnconfirmed: nil,
		apis.AnnotationCreated:     apis.FormatTime(time.Now()),
	}
	patch := manifest.Object{"metadata": manifest.Object{"annotations": annotations}}
	confirmed, err := kube.RetryTransient(ctx, func() (*appsv1.ReplicaSet, error) {
		return s.Cluster.Patch(ctx, rs, patch)
	})
	if err != nil {
		return nil, err
	}
	started := fromReadyReplicaSet(confirmed)
	if started == nil {
		return nil, errDeleted
	}
	return started, nil
}

func leaseEnd() string {
	return apis.FormatTime(time.Now().Add(leaseDuration))
}

// renewLease ignores a transient error, since there is time for another try before the lease ends.
func (s *Service) renewLease(ctx context.Context, rs *appsv1.ReplicaSet) error {
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationUnconfirmed: leaseEnd()})
	_, err := s.Cluster.Patch(ctx, rs, patch)
	if kube.IsTransient(err) {
		return nil
	}
	return err
}

// waitUntilReady returns once the sandbox has a ready pod whose daemon is armed, and renews its lease meanwhile.
func (s *Service) waitUntilReady(ctx context.Context, rs *appsv1.ReplicaSet, patience time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	renew := time.NewTicker(renewInterval)
	defer renew.Stop()
	probe := time.NewTicker(probeInterval)
	defer probe.Stop()

	progress := startProgress{giveUpAt: time.Now().Add(patience)}
	for {
		select {
		case <-ctx.Done():
			return progress.timeoutError()
		case <-renew.C:
			if err := errors.Join(s.renewLease(ctx, rs), s.checkRestore(ctx, rs, &progress)); err != nil {
				return err
			}
		case <-probe.C:
			for _, pod := range s.Cluster.Pods(ctx, rs) {
				_ = s.Cluster.MarkIfServing(ctx, pod, &rs.Spec.Template.Spec) // The kubelet's report will do as well.
			}
		case <-poll.C:
		}
		latest, pods := s.readCache(ctx, rs)
		ready, err := progress.observe(latest, pods, time.Now())
		if err != nil {
			return err
		}
		if !ready {
			continue
		}
		err = s.armReadyPods(ctx, latest, pods)
		if err == nil || !progress.mayArmAgain(err, time.Now()) {
			return err
		}
	}
}

// checkRestore returns why a clone's files cannot be restored, once that has gone on for long. The leader restores
// them, and the pod is not ready until then, so only an attempt from here can learn the cause.
func (s *Service) checkRestore(ctx context.Context, rs *appsv1.ReplicaSet, progress *startProgress) error {
	latest, pods := s.readCache(ctx, rs)
	for _, pod := range pods {
		if latest.Annotations[apis.AnnotationFiles] == "" || kube.MainStatus(pod).State.Running == nil {
			continue
		}
		if err := s.Claimer.Armer.Arm(ctx, latest, pod); err != nil && !progress.mayArmAgain(err, time.Now()) {
			return err
		}
	}
	return nil
}

func (s *Service) armReadyPods(ctx context.Context, rs *appsv1.ReplicaSet, pods []*corev1.Pod) error {
	for _, pod := range pods {
		if !kube.IsReady(pod) {
			continue
		}
		if err := s.Claimer.Armer.Arm(ctx, rs, pod); err != nil {
			return err
		}
	}
	return nil
}

// readCache returns a ReplicaSet's latest state and its pods, or nil if the cache does not have it.
func (s *Service) readCache(ctx context.Context, rs *appsv1.ReplicaSet) (*appsv1.ReplicaSet, []*corev1.Pod) {
	latest := s.Cluster.ReplicaSet(ctx, rs.Namespace, rs.Name)
	if latest == nil || latest.UID != rs.UID {
		return nil, nil
	}
	return latest, s.Cluster.Pods(ctx, latest)
}

// startProgress is what has been seen of a sandbox while it starts.
type startProgress struct {
	// seen tells a deleted ReplicaSet from one that has not reached the cache yet.
	seen bool
	// problem is why the pod was not starting when it was last seen.
	problem string
	// giveUpAt is the end of the wait for a problem that may pass.
	giveUpAt time.Time
	// pullFailedAt is when a pull first failed.
	pullFailedAt time.Time
	// unarmedSince is when a ready pod's daemon first failed to take its token.
	unarmedSince time.Time
}

// mayArmAgain notes a failure to arm, and reports whether another try may succeed.
func (p *startProgress) mayArmAgain(err error, now time.Time) bool {
	if errors.Is(err, envd.ErrRestoring) {
		return true
	}
	if p.unarmedSince.IsZero() {
		p.unarmedSince = now
	}
	return !errors.Is(err, envd.ErrTaken) && now.Sub(p.unarmedSince) < armTimeout
}

// observe reports whether the sandbox is ready. It returns an error if there is no point in waiting.
func (p *startProgress) observe(rs *appsv1.ReplicaSet, pods []*corev1.Pod, now time.Time) (ready bool, err error) {
	if rs == nil {
		if p.seen {
			return false, errDeleted
		}
		return false, nil
	}
	p.seen = true
	if slices.ContainsFunc(pods, kube.IsReady) && !kube.IsGated(&rs.Spec.Template.Spec) {
		return true, nil
	}
	p.problem = podstatus.Problem(rs, pods)
	if p.problem == "" && len(pods) > 0 && pods[0].Spec.NodeName == "" && !kube.IsGated(&pods[0].Spec) {
		p.problem = podstatus.Stage(pods)
		return false, p.errorAfter(p.giveUpAt, now)
	}
	switch {
	case p.problem == "":
		return false, nil
	case podstatus.IsLackOfNode(p.problem):
		return false, p.errorAfter(p.giveUpAt, now)
	case podstatus.IsPassingPullFailure(p.problem):
		p.pullFailedAt = cmp.Or(p.pullFailedAt, now)
		return false, cmp.Or(p.errorAfter(p.giveUpAt, now), p.errorAfter(p.pullFailedAt.Add(pullPatience), now))
	}
	return false, errors.New(p.problem)
}

// errorAfter returns the problem as an error, once a time has come.
func (p *startProgress) errorAfter(deadline, now time.Time) error {
	if now.Before(deadline) {
		return nil
	}
	return errors.New(p.problem)
}

func (p *startProgress) timeoutError() error {
	if p.problem != "" {
		return errors.New(p.problem)
	}
	return errStartTimeout
}
