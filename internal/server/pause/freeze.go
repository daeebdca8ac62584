package pause

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/envd"
)

// This file has the steps from running to stored.

const withdrawalPollInterval = 100 * time.Millisecond

var (
	errNotFrozen = errors.New("its container has restarted")
	errOldDaemon = errors.New("its daemon is of an earlier release, which cannot pause; create the sandbox again")
)

// notSavedError is a failure to save the files of a sandbox whose daemon is well. Another try would not help.
type notSavedError struct{ error }

func (r *Reconciler) refuse(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	cause := sandbox.CheckPausable(s.rs.Annotations, int64(s.replicas)).Err()
	problem := fmt.Sprintf("the sandbox was not paused: %v", cause)
	rs, err := r.record(ctx, s, enter(apis.Pause{Problem: problem, CPU: s.CPU}).remove(apis.RequestPaused))
	if err == nil {
		r.report(ctx, s, pauseFailed, problem)
	}
	return rs, err
}

func (r *Reconciler) begin(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	pause := apis.Pause{Phase: apis.PhasePausing, Began: s.Began, CPU: s.CPU}
	if s.Phase == apis.PhaseRunning {
		pause.Began = time.Now()
	}
	return r.record(ctx, s, enter(pause))
}

func (r *Reconciler) freeze(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	work, cancel := context.WithCancel(ctx)
	defer cancel()
	go r.cancelWhenWithdrawn(work, s.rs, cancel)

	files, err := r.freezeAndSave(work, s)
	_, isFinal := errors.AsType[notSavedError](err)
	switch {
	case err == nil:
		return r.recordFrozen(ctx, s, files)
	case work.Err() != nil:
		return nil, errChanged
	case errors.Is(err, envd.ErrUnsupported):
		return r.abort(ctx, s, errOldDaemon)
	case isFinal || time.Since(s.Since) >= daemonPatience:
		return r.abort(ctx, s, err)
	}
	return nil, err
}

// cancelWhenWithdrawn lets a resume or a delete cut a long save short.
func (r *Reconciler) cancelWhenWithdrawn(ctx context.Context, rs *appsv1.ReplicaSet, cancel context.CancelFunc) {
	_ = wait.PollUntilContextCancel(ctx, withdrawalPollInterval, false, func(ctx context.Context) (bool, error) {
		latest := r.Cluster.ReplicaSet(ctx, rs.Namespace, rs.Name)
		return latest == nil || latest.UID != rs.UID || latest.Annotations[apis.RequestPaused] == "", nil
	})
	cancel()
}

// freezeAndSave returns no files if there is no registry.
func (r *Reconciler) freezeAndSave(ctx context.Context, s subject) (*apis.Files, error) {
	// A container that has just restarted gets its earlier files first, or the new layer would lack them.
	if err := r.arm(ctx, s); err != nil {
		return nil, err
	}
	if err := r.Armer.Freeze(ctx, s.pod); err != nil {
		return nil, err
	}
	if !s.hasRegistry {
		return nil, nil
	}
	files, saveErr := r.Store.Save(ctx, s.rs, s.pod)

	// The layer is the last word only if the container has been frozen all along.
	state, err := r.Armer.State(ctx, s.pod)
	switch {
	case err != nil:
		return nil, err
	case !state.Frozen:
		return nil, errNotFrozen
	case saveErr != nil:
		return nil, notSavedError{saveErr}
	}
	return &files, nil
}

func (r *Reconciler) recordFrozen(ctx context.Context, s subject, files *apis.Files) (*appsv1.ReplicaSet, error) {
	frozen := enter(apis.Pause{
		Phase:     apis.PhaseFrozen,
		Began:     s.Began,
		Container: s.container,
		Saved:     files != nil,
		CPU:       s.cpuToGiveBack(),
	})
	message := "its processes are frozen; with no checkpoints.registry, its files are not saved"
	if files != nil {
		frozen.giveFiles(s.rs, *files)
		message = fmt.Sprintf("its processes are frozen, and its files are saved in %d bytes", files.Size)
	}
	rs, err := r.record(ctx, s, frozen)
	if err != nil {
		return nil, err
	}
	r.report(ctx, s, pausedFrozen, message)
	if files == nil || s.request != apis.PausedFilesOnly {
		r.shrink(ctx, s.pod)
	}
	return rs, nil
}

// abort takes the request back, so that the next step thaws the sandbox.
func (r *Reconciler) abort(ctx context.Context, s subject, cause error) (*appsv1.ReplicaSet, error) {
	problem := "the sandbox was not paused, and runs on: " + cause.Error()
	pause := apis.Pause{Phase: apis.PhaseResuming, Began: s.Began, CPU: s.CPU, Problem: problem}
	rs, err := r.record(ctx, s, enter(pause).remove(apis.RequestPaused))
	if err == nil {
		r.report(ctx, s, pauseFailed, problem)
	}
	return rs, err
}

func (r *Reconciler) store(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	rs, err := r.record(ctx, s, enter(apis.Pause{Phase: apis.PhaseStored, Began: s.Began}).releasePod())
	if err == nil {
		r.report(ctx, s, pausedStored, "its files are stored, and its pod is released")
	}
	return rs, err
}

func (r *Reconciler) scaleBack(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	if s.Phase.HasNoPod() {
		return r.record(ctx, s, change{}.releasePod())
	}
	return r.record(ctx, s, change{}.scale(1))
}
