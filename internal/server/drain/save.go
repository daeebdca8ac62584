package drain

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/envd"
)

const (
	// signalPollInterval is how often a daemon is asked whether SIGTERM has come. A preStop hook runs before that.
	signalPollInterval = 100 * time.Millisecond
	saveRetryDelay     = time.Second
	// saveOvertime is how long after the grace period a checkpoint that has been read may take to be stored.
	saveOvertime = 15 * time.Second
	// unknownGracePeriod bounds the checkpoint of a container that the kubelet is ending by itself.
	unknownGracePeriod = 10 * time.Minute
)

var (
	errNotSignalled = errors.New("the container had no SIGTERM within its grace period")
	errUnarmed      = errors.New("the container had just restarted")
)

// drain tries once to save the files of a holder that is leaving. It gives up when the pod's grace period is over.
func (r *Reconciler) drain(
	ctx context.Context, v view, n *notes, holder apis.Holder,
) (retryAfter time.Duration, err error) {
	pod := v.pod(holder)
	deadline := time.Now().Add(unknownGracePeriod)
	if pod.DeletionTimestamp != nil {
		deadline = pod.DeletionTimestamp.Time
	}
	files, failure := r.save(ctx, v, n, pod, deadline)
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err() // The next leader goes on.
	case failure == nil:
		err = r.recordFiles(ctx, v, n, pod, files)
	case isFinal(failure) || time.Now().After(deadline):
		if v.record.PodUID == holder.PodUID && n.failure == nil {
			n.failure = failure
		}
		err = r.recordLoss(ctx, v, n, holder)
	case errors.Is(failure, errNotSignalled):
		return signalPollInterval, nil
	default:
		return saveRetryDelay, nil
	}
	if err == nil && pod.DeletionTimestamp == nil {
		// The releaser sees only terminating pods. If this fails, the daemon waits out its grace period.
		_ = r.Armer.Release(ctx, pod)
	}
	return 0, err
}

// save takes the checkpoint, once the daemon has frozen the container for it.
func (r *Reconciler) save(
	ctx context.Context, v view, n *notes, pod *corev1.Pod, deadline time.Time,
) (apis.Files, error) {
	state, err := r.Armer.State(ctx, pod)
	switch {
	case err != nil:
		return apis.Files{}, err
	case !state.Armed:
		return apis.Files{}, errUnarmed
	case !state.Terminating:
		return apis.Files{}, errNotSignalled
	}
	// The cache does not keep a pod's mounts.
	pod, err = r.wholePod(ctx, pod)
	if err != nil {
		return apis.Files{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, max(time.Until(deadline), 0)+saveOvertime)
	defer cancel()
	files, err := r.Store.Save(ctx, v.rs, pod)
	// This says more than the refused connections that follow the container's end.
	n.failure = err
	return files, err
}

// isFinal reports whether another try would fail in the same way.
func isFinal(failure error) bool {
	final := []error{errUnarmed, envd.ErrUnsupported, checkpoints.ErrTooLarge, checkpoints.ErrLimit}
	return slices.ContainsFunc(final, func(kind error) bool { return errors.Is(failure, kind) })
}
