package podstatus_test

import (
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/podstatus"
)

func TestWhatAFenceSays(t *testing.T) {
	ended := func(code int32, message string) corev1.ContainerState {
		return corev1.ContainerState{
			Terminated: &corev1.ContainerStateTerminated{ExitCode: code, Message: message, Reason: "Error"},
		}
	}
	for name, c := range map[string]struct {
		status            corev1.ContainerStatus
		refuses, unfenced bool
	}{
		"waiting":        {},
		"passed":         {status: corev1.ContainerStatus{State: ended(0, ""), Ready: true}},
		"passed at last": {status: corev1.ContainerStatus{State: ended(0, ""), Ready: true, RestartCount: 1}},
		"gave way":       {status: corev1.ContainerStatus{State: ended(0, apis.UnfencedOpen), Ready: true}, unfenced: true},
		"refused":        {status: corev1.ContainerStatus{State: ended(1, apis.UnfencedUnchecked)}, refuses: true},
		"trying again":   {status: corev1.ContainerStatus{RestartCount: 1}, refuses: true},
	} {
		c.status.Name = apis.FenceContainerName
		pod := &corev1.Pod{Status: corev1.PodStatus{InitContainerStatuses: []corev1.ContainerStatus{c.status}}}
		problem, unfenced := podstatus.Problem(&appsv1.ReplicaSet{}, []*corev1.Pod{pod}), podstatus.Unfenced(pod)
		if (problem != "") != c.refuses || (unfenced != "") != c.unfenced {
			t.Errorf("%s: the problem is %q, and it is unfenced: %q", name, problem, unfenced)
		}
		if said := problem + unfenced; said != "" && !strings.Contains(podstatus.NextStep(said), "network plugin") {
			t.Errorf("%s: %q has no next step", name, said)
		}
	}
}
