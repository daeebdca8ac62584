package harness

import (
	"context"
	"sync"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// firstPullTime is how long SlowRegistryImage cannot be pulled.
const firstPullTime = 3 * time.Second

// Cordon gives the simulated node an object, and cordons it. That lasts until uncordon is called, or the test ends.
func (s *Stack) Cordon(t testing.TB) (uncordon func()) {
	t.Helper()
	_, err := s.CoreV1().
		Nodes().
		Create(t.Context(), &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: NodeName}}, metav1.CreateOptions{})
	Must(t, err)
	s.node.isCordoned.Store(true)
	s.Kubectl("cordon", NodeName).OK(t)
	uncordon = sync.OnceFunc(func() {
		s.Kubectl("delete", "node", NodeName).OK(t)
		s.node.isCordoned.Store(false)
	})
	t.Cleanup(uncordon)
	return uncordon
}

func (n *node) refuseToSchedule(ctx context.Context, pod *corev1.Pod) error {
	pod = pod.DeepCopy()
	pod.Status.Conditions = []corev1.PodCondition{{
		Type:    corev1.PodScheduled,
		Status:  corev1.ConditionFalse,
		Reason:  corev1.PodReasonUnschedulable,
		Message: "the node is cordoned",
	}}
	_, err := n.CoreV1().Pods(pod.Namespace).UpdateStatus(ctx, pod, metav1.UpdateOptions{})
	return err
}

func (n *node) failPull(ctx context.Context, pod *corev1.Pod) error {
	pod = pod.DeepCopy()
	status := corev1.ContainerStatus{Name: pod.Spec.Containers[0].Name, Image: SlowRegistryImage}
	status.State.Waiting = &corev1.ContainerStateWaiting{Reason: "ErrImagePull", Message: "i/o timeout"}
	pod.Status.ContainerStatuses = []corev1.ContainerStatus{status}
	_, err := n.CoreV1().Pods(pod.Namespace).UpdateStatus(ctx, pod, metav1.UpdateOptions{})
	return err
}
