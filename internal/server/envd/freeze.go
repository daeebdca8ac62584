package envd

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

// freezeTimeout is longer than the daemon's own, so that its reason for giving up arrives.
const freezeTimeout = 20 * time.Second

// State asks the built-in daemon in a pod how its sandbox is.
func (a *Armer) State(ctx context.Context, pod *corev1.Pod) (apis.DaemonState, error) {
	return a.order(ctx, pod, apis.ActionState, attemptTimeout)
}

// Freeze returns once every process of a pod's main container is stopped. They stay so until Thaw.
func (a *Armer) Freeze(ctx context.Context, pod *corev1.Pod) error {
	_, err := a.order(ctx, pod, apis.ActionFreeze, freezeTimeout)
	return err
}

// Thaw undoes Freeze. If a checkpoint is being read, the processes continue at its end.
func (a *Armer) Thaw(ctx context.Context, pod *corev1.Pod) error {
	_, err := a.order(ctx, pod, apis.ActionThaw, freezeTimeout)
	return err
}

// Touch sets a sandbox's idle time back to zero, for traffic that does not pass through its daemon.
func (a *Armer) Touch(ctx context.Context, pod *corev1.Pod) error {
	_, err := a.order(ctx, pod, apis.ActionTouch, attemptTimeout)
	return err
}

// Release lets a daemon shut down at SIGTERM, whether that has come already or is yet to come.
func (a *Armer) Release(ctx context.Context, pod *corev1.Pod) error {
	_, err := a.order(ctx, pod, apis.ActionRelease, attemptTimeout)
	return err
}

// order makes a call that takes no arguments.
func (a *Armer) order(
	ctx context.Context, pod *corev1.Pod, action string, timeout time.Duration,
) (apis.DaemonState, error) {
	var state apis.DaemonState
	if err := a.canReach(pod); err != nil {
		return state, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err := a.channelTo(pod).call(ctx, action, struct{}{}, &state); err != nil {
		return state, fmt.Errorf("sending %q to the daemon of pod %s: %w", action, pod.Name, err)
	}
	return state, nil
}

func (a *Armer) canReach(pod *corev1.Pod) error {
	if pod.Status.PodIP == "" {
		return errNoAddress
	}
	return a.Ready()
}
