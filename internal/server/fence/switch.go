package fence

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/kube"
)

const (
	// A pod's kernel answers six datagrams at once and then one a second, so the tries grow further apart.
	firstProbeDelay = 20 * time.Millisecond
	maxProbeDelay   = 500 * time.Millisecond
	// forbiddenWait is how long an answer that must not come is awaited, before the one that must.
	forbiddenWait = 5 * time.Millisecond
	witnessWait   = 100 * time.Millisecond
)

// ErrNotEnforced means that a pod has its new policy's label, and that the policy was not seen to hold.
var ErrNotEnforced = errors.New("the cluster was not seen to enforce the pod's new NetworkPolicy")

// Switch puts a pod under the policy that a ReplicaSet names, and returns once that is in force. If it never is seen to
// be, Switch fails if that is required, and otherwise marks the pod. The ReplicaSet needs only its metadata.
func (c *Checker) Switch(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod, isRequired bool) error {
	if err := c.Relabel(ctx, rs, pod); err != nil {
		return err
	}
	address, err := netip.ParseAddr(pod.Status.PodIP)
	if err != nil {
		return nil //nolint:nilerr // A pod with no address has not started, and no rules of its own are in force yet.
	}
	problem, err := await(ctx, address, rs.Labels[apis.LabelNetwork], c.patienceFor(pod))
	if err != nil {
		return fmt.Errorf("checking the network of pod %s: %w", pod.Name, err)
	}
	c.remember(pod, problem == "")
	if problem != pod.Annotations[apis.AnnotationUnfenced] {
		_, err = c.Cluster.PatchPod(ctx, pod, kube.AnnotationsPatch(map[string]string{apis.AnnotationUnfenced: problem}))
	}
	if problem != "" && isRequired {
		return ErrNotEnforced
	}
	return err
}

// Relabel is Switch without the wait.
func (c *Checker) Relabel(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	if err := c.Policies.Ensure(ctx, rs.Namespace, apis.PrerequisitesOf(rs.Annotations)); err != nil {
		return err
	}
	labels := manifest.Object{apis.LabelNetwork: rs.Labels[apis.LabelNetwork]}
	_, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) {
		return c.Cluster.PatchPod(ctx, pod, manifest.Object{"metadata": manifest.Object{"labels": labels}})
	})
	if err != nil {
		return fmt.Errorf("switching the NetworkPolicy of pod %s: %w", pod.Name, err)
	}
	return nil
}

// await returns "" once the policy of a label holds for an address, or else what was seen last.
func await(ctx context.Context, address netip.Addr, label string, patience time.Duration) (problem string, err error) {
	deadline := time.Now().Add(patience)
	problem = apis.UnfencedUnchecked
	for delay := firstProbeDelay; ; delay = min(delay*3/2, maxProbeDelay) {
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(delay):
		}
		isOpen, hasWitness, err := inspect(address, network.WitnessPort(label))
		switch {
		case err != nil:
			return "", err
		case isOpen:
			problem = apis.UnfencedOpen
		case hasWitness:
			return "", nil
		}
		if time.Now().After(deadline) {
			return problem, nil
		}
	}
}

// inspect sends the forbidden datagram first. So if the other is answered, that one had its chance to be.
func inspect(address netip.Addr, witnessPort uint16) (isOpen, hasWitness bool, err error) {
	forbidden, err := sendProbe(netip.AddrPortFrom(address, apis.FencePort))
	if err != nil {
		return false, false, err
	}
	defer forbidden.close()
	if forbidden.isAnswered(forbiddenWait) {
		return true, false, nil
	}
	witness, err := sendProbe(netip.AddrPortFrom(address, witnessPort))
	if err != nil {
		return false, false, err
	}
	defer witness.close()
	hasWitness = witness.isAnswered(witnessWait)
	return forbidden.isAnswered(0), hasWitness, nil
}
