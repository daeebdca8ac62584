package webhookport

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

func serverPod(image, label string, phase corev1.PodPhase) corev1.Pod {
	var pod corev1.Pod
	pod.Labels = map[string]string{apis.LabelSecretPaths: label}
	pod.Spec.Containers = []corev1.Container{{Name: "proxy", Image: "mesh"}, {Name: serverContainer, Image: image}}
	pod.Status.Phase = phase
	return pod
}

func TestThePodsDecideWhetherAPathIsSecret(t *testing.T) {
	current := serverPod("new", "true", corev1.PodRunning)
	for _, tt := range []struct {
		name       string
		other      corev1.Pod
		path       string
		wantSecret bool
	}{
		{"two alike", current, "/expand", true},
		{"an older release", serverPod("old", "", corev1.PodRunning), "/expand/secret", false},
		{"an older release that was evicted", serverPod("old", "", corev1.PodFailed), "/expand", true},
		{"an older image under this chart", serverPod("old", "true", corev1.PodRunning), "/expand", false},
		{"an upgrade between two that serve secrets", serverPod("next", "true", corev1.PodPending), "/expand/secret", true},
	} {
		g := goal{rollout: rolloutOf([]corev1.Pod{current, tt.other}), key: []byte("key")}
		got := g.pathOf(naming(tt.path)[0].hooks[0])
		if strings.HasPrefix(got, "/expand/") != tt.wantSecret {
			t.Errorf("%s: the path becomes %s", tt.name, got)
		}
	}
}
