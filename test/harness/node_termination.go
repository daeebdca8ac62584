package harness

import (
	"context"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/pod/envd"
)

// Evict evicts a pod, as a drain does. Like any pod that is deleted, it stays until its daemon has shut down or its
// grace period is over.
func (s *Stack) Evict(t testing.TB, pod *corev1.Pod) {
	t.Helper()
	eviction := &policyv1.Eviction{ObjectMeta: metav1.ObjectMeta{Namespace: pod.Namespace, Name: pod.Name}}
	Must(t, s.CoreV1().Pods(pod.Namespace).EvictV1(t.Context(), eviction))
}

// WantNoWaitAtSIGTERM tells the daemon of a pod that stays of SIGTERM, as after a failed probe. It fails the test if
// the daemon waits for a release that does not come.
func (s *Stack) WantNoWaitAtSIGTERM(t testing.TB, pod *corev1.Pod) {
	t.Helper()
	var builtin *envd.Daemon
	s.withDaemon(t, pod, func(d *podDaemon) { builtin, _ = d.daemon.(*envd.Daemon) })
	gracePeriod, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	builtin.Terminate(gracePeriod)
	if gracePeriod.Err() != nil {
		t.Errorf("the daemon of pod %s waited out its grace period", pod.Name)
	}
}

// terminate tells the daemon of a deleted pod of SIGTERM, and removes the pod when the daemon would have ended.
func (n *node) terminate(ctx context.Context, pod *corev1.Pod) error {
	n.mu.Lock()
	d := n.daemons[pod.UID]
	var builtin *envd.Daemon
	if d != nil {
		builtin, _ = d.daemon.(*envd.Daemon)
	}
	if builtin == nil {
		n.mu.Unlock()
		return n.remove(ctx, pod)
	}
	defer n.mu.Unlock()
	if d.isTerminating {
		return nil
	}
	d.isTerminating = true
	go func() {
		gracePeriod, cancel := context.WithDeadline(ctx, pod.DeletionTimestamp.Time)
		defer cancel()
		builtin.Terminate(gracePeriod)
		n.removeDaemon(pod.UID)
		_ = n.remove(ctx, pod) // The resync repeats it.
	}()
	return nil
}

func (n *node) remove(ctx context.Context, pod *corev1.Pod) error {
	return n.CoreV1().Pods(pod.Namespace).Delete(ctx, pod.Name, metav1.DeleteOptions{
		GracePeriodSeconds: new(int64(0)),
		Preconditions:      &metav1.Preconditions{UID: &pod.UID},
	})
}
