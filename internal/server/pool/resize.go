package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

const (
	resizePollInterval = 5 * time.Millisecond
	// ignoredResizeRetention is how long claims do not wait again for a pool's node to ignore a resize.
	ignoredResizeRetention = time.Minute
	// reasonNoResize starts a cold sandbox's reason. That is how the leader learns of it, whichever replica claimed.
	reasonNoResize = "the pool's members cannot be resized"
)

// notResizedError is the kubelet's answer to a size that it does not give a pod. The pod is unharmed.
type notResizedError struct{ problem string }

func (e notResizedError) Error() string { return e.problem }

// checkSize asks the API server whether it would resize a member. So a size that a quota or a LimitRange refuses ends
// the claim before the member is reserved.
func (c *Claimer) checkSize(ctx context.Context, m member, request *Request) error {
	size := request.Size
	if size.IsRequestedBy(m.pod()) {
		return nil
	}
	if _, isIgnored := c.ignoresResizes.Load(m.Annotations[apis.AnnotationPool]); isIgnored {
		return refuseSize(kube.ErrResizeIgnored, request)
	}
	if err := c.Cluster.CheckResize(ctx, m.pod(), size); err != nil {
		return refuseSize(err, request)
	}
	return nil
}

// resizeReserved gives a reserved member the request's size. If the kubelet refuses, the member goes back to its pool.
func (c *Claimer) resizeReserved(ctx context.Context, try *attempt, request *Request) error {
	pod := try.pod()
	size := request.Size
	if size.IsRequestedBy(pod) {
		return nil
	}
	err := c.resize(ctx, pod, size, isResized)
	if err == nil {
		return nil
	}
	if errors.Is(err, kube.ErrResizeIgnored) {
		key := try.Annotations[apis.AnnotationPool]
		c.ignoresResizes.Store(key, true)
		time.AfterFunc(ignoredResizeRetention, func() { c.ignoresResizes.Delete(key) })
	}
	_, isRefused := errors.AsType[notResizedError](err)
	if isUnharmed := isRefused || errors.Is(err, kube.ErrResizeIgnored); isUnharmed && c.giveBack(ctx, try) == nil {
		return refuseSize(err, request)
	}
	return fmt.Errorf("resizing: %w", err)
}

// refuseSize ends a claim. Unless the request's own size may be the cause, its words make it the pool's problem.
func refuseSize(cause error, request *Request) error {
	isOfAnySize := errors.Is(cause, kube.ErrNoResize) || errors.Is(cause, kube.ErrResizeIgnored)
	if isOfAnySize || !request.hasOwnSize() {
		return refusedError{fmt.Errorf("%s: %w", reasonNoResize, cause)}
	}
	return refusedError{fmt.Errorf("a member cannot be resized: %w", cause)}
}

// giveBack restores a member's own size, and ends its reservation. It does so even if the caller has left.
func (c *Claimer) giveBack(ctx context.Context, try *attempt) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	if err := c.resize(ctx, try.pod(), kube.SizeOf(&try.pod().Spec), isRestored); err != nil {
		return err
	}
	return c.release(ctx, try)
}

// resize asks for a size, and waits until isDone says so.
func (c *Claimer) resize(
	ctx context.Context, pod *corev1.Pod, size kube.Size, isDone func(*corev1.Pod, kube.Size) (bool, error),
) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	_, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return c.Cluster.Resize(ctx, pod, size) })
	if err != nil {
		return err
	}
	deadline := time.Now().Add(kube.ResizeTimeout)
	return wait.PollUntilContextCancel(ctx, resizePollInterval, false, func(ctx context.Context) (bool, error) {
		done, err := isDone(c.Cluster.Pod(ctx, pod), size)
		if !done && err == nil && time.Now().After(deadline) {
			return false, kube.ErrResizeIgnored
		}
		return done, err
	})
}

// isResized reports whether a resize is done. It returns an error if waiting would not help. The pod may be nil.
func isResized(pod *corev1.Pod, size kube.Size) (bool, error) {
	if done, err := isRestored(pod, size); done || err != nil {
		return done, err
	}
	if problem := kube.ResizeProblem(pod); problem != "" {
		return false, notResizedError{problem}
	}
	return false, nil
}

// isRestored is isResized for the way back, on which the pod shows the kubelet's refusal for a while longer.
func isRestored(pod *corev1.Pod, size kube.Size) (bool, error) {
	if pod == nil || pod.DeletionTimestamp != nil {
		return false, kube.ErrPodDeleted
	}
	return size.IsAppliedTo(pod), nil
}
