package lifecycle

import (
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestASandboxThatStaysUnreadyIsTroubleInTheEnd(t *testing.T) {
	changed := time.Unix(1e9, 0)
	rs := &appsv1.ReplicaSet{Spec: appsv1.ReplicaSetSpec{Replicas: new(int32(1))}}
	pods := func(ready corev1.ConditionStatus) []*corev1.Pod {
		conditions := []corev1.PodCondition{
			{Type: corev1.PodReady, Status: ready, LastTransitionTime: metav1.NewTime(changed)},
		}
		status := corev1.PodStatus{Phase: corev1.PodRunning, Conditions: conditions}
		return []*corev1.Pod{{Spec: corev1.PodSpec{NodeName: "node"}, Status: status}}
	}
	late := changed.Add(slowStart)
	if got := readinessTrouble(rs, pods(corev1.ConditionTrue), late); got != (trouble{}) {
		t.Errorf("a ready sandbox has %+v", got)
	}
	got := readinessTrouble(rs, pods(corev1.ConditionFalse), late.Add(-time.Second))
	if got != (trouble{recheckIn: time.Second}) {
		t.Errorf("a slow one has %+v", got)
	}
	if got := readinessTrouble(rs, pods(corev1.ConditionFalse), late); !strings.Contains(got.problem, "probes") {
		t.Errorf("a stuck one has %+v", got)
	}
}
