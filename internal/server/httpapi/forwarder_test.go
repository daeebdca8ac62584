package httpapi

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestOnlyAReadyPodWithItsOwnAddressIsForwardedTo(t *testing.T) {
	for _, test := range []struct {
		name   string
		change func(*corev1.Pod)
		want   bool
	}{
		{"ready", func(*corev1.Pod) {}, true},
		{"not ready", func(pod *corev1.Pod) { pod.Status.Conditions = nil }, false},
		{"no address", func(pod *corev1.Pod) { pod.Status.PodIP = "" }, false},
		{"the node's address", func(pod *corev1.Pod) { pod.Spec.HostNetwork = true }, false},
	} {
		ready := corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionTrue}
		pod := &corev1.Pod{Status: corev1.PodStatus{PodIP: "127.0.0.1", Conditions: []corev1.PodCondition{ready}}}
		test.change(pod)
		if got := canForwardTo(pod); got != test.want {
			t.Errorf("%s: got %t", test.name, got)
		}
	}
}

func TestAPortIsANumberFrom1To65535(t *testing.T) {
	for port, want := range map[string]bool{
		"": true, "1": true, "65535": true,
		"0": false, "65536": false, "-1": false, "http": false, "80@host:81": false,
	} {
		if got := (target{port: port}).hasValidPort(); got != want {
			t.Errorf("%q: got %t", port, got)
		}
	}
}
