package forwarder

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func readyPod(name string) *corev1.Pod {
	ready := corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionTrue}
	pod := &corev1.Pod{}
	pod.Name = name
	pod.Status = corev1.PodStatus{Phase: corev1.PodRunning, PodIP: "127.0.0.1", Conditions: []corev1.PodCondition{ready}}
	return pod
}

func TestAPodNeedsAnAddressOfItsOwnAndOnlyItsDaemonIsReachedBeforeItIsReady(t *testing.T) {
	for _, test := range []struct {
		name          string
		change        func(*corev1.Pod)
		ports, daemon bool
	}{
		{"ready", func(*corev1.Pod) {}, true, true},
		{"not ready", func(pod *corev1.Pod) { pod.Status.Conditions = nil }, false, true},
		{"pending", func(pod *corev1.Pod) { pod.Status = corev1.PodStatus{PodIP: "127.0.0.1"} }, false, false},
		{"no address", func(pod *corev1.Pod) { pod.Status.PodIP = "" }, false, false},
		{"the node's address", func(pod *corev1.Pod) { pod.Spec.HostNetwork = true }, false, false},
	} {
		pods := []*corev1.Pod{readyPod("a")}
		test.change(pods[0])
		ports := choosePod(pods, false) != nil
		daemon := choosePod(pods, true) != nil
		if ports != test.ports || daemon != test.daemon {
			t.Errorf("%s: the ports are reached: %t, and the daemon: %t", test.name, ports, daemon)
		}
	}
}

func TestTheSameReplicaIsChosenWhateverTheOrder(t *testing.T) {
	a, b := readyPod("a"), readyPod("b")
	for _, pods := range [][]*corev1.Pod{{a, b}, {b, a}} {
		if got := choosePod(pods, true); got != a {
			t.Errorf("got %s", got.Name)
		}
	}
}
