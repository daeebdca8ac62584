package pause

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/kube"
)

// This file has the steps back to running.

func (r *Reconciler) wake(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	return r.record(ctx, s, enter(apis.Pause{
		Phase:       apis.PhaseResuming,
		ResumedFrom: apis.PhaseFrozen,
		Began:       s.Began,
		Container:   s.Container,
		CPU:         s.CPU,
	}))
}

func (r *Reconciler) thaw(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	// A container that starts later is not frozen.
	if s.container != "" {
		// A daemon that cannot thaw could not freeze either.
		if err := r.Armer.Thaw(ctx, s.pod); err != nil && !errors.Is(err, envd.ErrUnsupported) {
			return nil, err
		}
	}
	rs, err := r.record(ctx, s, s.running())
	if err == nil && s.ResumedFrom == apis.PhaseFrozen {
		r.report(ctx, s, resumedFrozen, "its processes continue")
	}
	return rs, err
}

// running returns the change that ends a resume, and lets the timeout run again.
func (s subject) running() change {
	c := enter(apis.Pause{ResumedFrom: s.ResumedFrom, Problem: s.Problem, CPU: s.CPU})
	if data, err := sandbox.FromData(s.rs.Annotations[apis.AnnotationData]); err == nil {
		created := sandbox.CountsFrom(kube.Created(s.rs), s.Began, time.Now(), data.Timeout)
		c.annotate(apis.AnnotationCreated, apis.FormatTime(created))
	}
	return c
}

func (r *Reconciler) provide(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	c := enter(apis.Pause{Phase: apis.PhaseResuming, ResumedFrom: apis.PhaseStored, Began: s.Began}).scale(1)
	start, reason := startOf(s.rs)
	c.annotate(apis.AnnotationStart, start).annotate(apis.AnnotationReason, reason)

	name := s.rs.Annotations[apis.AnnotationTeam]
	if name == "" {
		return r.record(ctx, s, c)
	}
	key := sandbox.NewID()
	release, err := r.Quota.Reserve(ctx, name, key, team.ResumeUse(&s.rs.Spec.Template.Spec))
	if _, isRefused := errors.AsType[*team.QuotaError](err); isRefused {
		return r.giveUp(ctx, s, err)
	}
	if err != nil {
		return nil, err
	}
	rs, err := r.record(ctx, s, c.annotate(apis.AnnotationReservation, key))
	// After a transient error, the write may have been stored, and the reservation is left to run out.
	if errors.Is(err, errChanged) || err != nil && !kube.IsTransient(err) {
		release()
	}
	return rs, err
}

// startOf says whether a stored sandbox should look for a member, and why.
func startOf(rs *appsv1.ReplicaSet) (start, reason string) {
	switch {
	case len(apis.PrerequisitesOf(rs.Annotations).VolumeClaims) > 0:
		return apis.StartCold, "a sandbox that has volume claims resumes in a new pod"
	case rs.Annotations[apis.AnnotationDemand] == "":
		return apis.StartCold, "no pool could have served the sandbox when it was created"
	}
	return apis.StartWarm, "claiming a member of the pool"
}

func (r *Reconciler) restore(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	if err := r.arm(ctx, s); err != nil {
		running := time.Since(kube.MainStatus(s.pod).State.Running.StartedAt.Time)
		if ctx.Err() == nil && min(running, time.Since(s.Since)) >= daemonPatience {
			return r.giveUp(ctx, s, err)
		}
		return nil, err
	}
	if !s.isReady {
		return nil, nil
	}
	rs, err := r.record(ctx, s, s.running())
	if err == nil {
		const format = "its files are restored into a %s pod, and its commands start afresh"
		r.report(ctx, s, resumedStored, fmt.Sprintf(format, s.rs.Annotations[apis.AnnotationStart]))
	}
	return rs, err
}

// arm returns once a container has the sandbox's files and token, however long its restore takes.
func (r *Reconciler) arm(ctx context.Context, s subject) error {
	for {
		// Each call waits a while for the restore.
		if err := r.Armer.Arm(ctx, s.rs, s.pod); !errors.Is(err, envd.ErrRestoring) || ctx.Err() != nil {
			return err
		}
	}
}

func (s subject) whyNotStarted() error {
	if s.startProblem != "" {
		return errors.New(s.startProblem)
	}
	return fmt.Errorf("its pod did not become ready within %s", s.startTimeout)
}

// giveUp puts the request for a pause back. The sandbox has not served since it was stored, so it loses nothing.
func (r *Reconciler) giveUp(ctx context.Context, s subject, cause error) (*appsv1.ReplicaSet, error) {
	problem := "the sandbox was not resumed, and its files are still stored: " + cause.Error()
	stored := enter(apis.Pause{Phase: apis.PhaseStored, Began: s.Began, Problem: problem}).releasePod()
	rs, err := r.record(ctx, s, stored.annotate(apis.RequestPaused, apis.PausedAnyDepth))
	if err == nil {
		r.report(ctx, s, resumeFailed, problem)
	}
	return rs, err
}
