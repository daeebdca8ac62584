package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/server/kube"
)

const resizePollInterval = 5 * time.Millisecond

// notResizedError is the kubelet's answer to a size that it does not give a pod. The pod is unharmed.
type notResizedError struct{ problem string }

func (e notResizedError) Error() string { return e.problem }

// checkSize asks the API server whether it would resize a member. So a size that a quota or a LimitRange refuses ends
// the claim before the member is reserved.
func (c *Claimer) checkSize(ctx context.Context, m member, size kube.Size) error {
	if size.IsRequestedBy(m.pod()) {
		return nil
	}
	if err := c.Cluster.CheckResize(ctx, m.pod(), size); err != nil {
		return refusedError{fmt.Errorf("a member cannot be resized: %w", err)}
	}
	return nil
}

// resizeReserved gives a reserved member the request's size. If the kubelet refuses, the member goes back to its pool.
func (c *Claimer) resizeReserved(ctx context.Context, try *attempt, size kube.Size) error {
	pod := try.pod()
	if size.IsRequestedBy(pod) {
		return nil
	}
	err := c.resize(ctx, pod, size, isResized)
	if err == nil {
		return nil
	}
	if _, isUnharmed := errors.AsType[notResizedError](err); isUnharmed && c.giveBack(ctx, try) == nil {
		return refusedError{fmt.Errorf("a member cannot be resized: %w", err)}
	}
	return fmt.Errorf("resizing: %w", err)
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
	return wait.PollUntilContextCancel(ctx, resizePollInterval, false, func(ctx context.Context) (bool, error) {
		return isDone(c.Cluster.Pod(ctx, pod), size)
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
