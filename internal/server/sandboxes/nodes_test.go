package sandboxes

import (
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

func TestAPodIsRefusedOnlyIfEveryNodeThatItSelectsIsTooSmall(t *testing.T) {
	amounts := func(cpu, memory string) corev1.ResourceList {
		return corev1.ResourceList{"cpu": resource.MustParse(cpu), "memory": resource.MustParse(memory)}
	}
	node := func(cpu, memory, label string) corev1.Node {
		var n corev1.Node
		n.Labels = map[string]string{label: "yes"}
		n.Status.Allocatable = amounts(cpu, memory)
		return n
	}
	small, large := node("2", "4Gi", "small"), node("16", "64Gi", "large")
	for name, c := range map[string]struct {
		nodes    []corev1.Node
		selector map[string]string
		want     string
	}{
		"no node is known":       {},
		"one fits":               {nodes: []corev1.Node{small, large}},
		"it selects no node":     {nodes: []corev1.Node{small}, selector: map[string]string{"large": "yes"}},
		"Karpenter adds a node":  {nodes: []corev1.Node{small, node("2", "4Gi", karpenterLabel)}},
		"too little CPU":         {nodes: []corev1.Node{small, node("4", "8Gi", "x"), small}, want: "has 4 CPU and 8Gi"},
		"too little memory":      {nodes: []corev1.Node{node("8", "1Gi", "x"), node("8", "2Gi", "x")}, want: "and 2Gi"},
		"it selects a small one": {[]corev1.Node{small, large}, map[string]string{"small": "yes"}, "has 2 CPU"},
	} {
		container := corev1.Container{Resources: corev1.ResourceRequirements{Requests: amounts("8", "8Gi")}}
		err := checkFit(&corev1.PodSpec{Containers: []corev1.Container{container}, NodeSelector: c.selector}, c.nodes)
		if (err == nil) != (c.want == "") || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
