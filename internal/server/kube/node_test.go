package kube

import (
	"testing"

	corev1 "k8s.io/api/core/v1"
)

func TestANodeIsLeavingOnlyForAPodThatWouldGoElsewhere(t *testing.T) {
	for _, c := range []struct {
		node, pod string
		want      bool
	}{
		{"{}", "{}", false},
		{"unschedulable: true", "{}", true},
		{"taints: [{key: ToBeDeletedByClusterAutoscaler, effect: NoSchedule}]", "{}", true},
		{"taints: [{key: karpenter.sh/disrupted, effect: NoSchedule}]", "tolerations: [{key: gpu}]", true},
		{"taints: [{key: gpu, effect: NoSchedule}]", "{}", false},
		{"unschedulable: true", "tolerations: [{operator: Exists, effect: NoExecute}]", true},
		{"unschedulable: true", "tolerations: [{operator: Exists}]", false},
		{"unschedulable: true", "nodeName: pinned", false},
	} {
		node := &corev1.Node{Spec: *parse[corev1.NodeSpec](t, c.node)}
		trimNode(node)
		if got := IsLeaving(node, parse[corev1.PodSpec](t, c.pod)); got != c.want {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}
