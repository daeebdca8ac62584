package sandboxes

import (
	"errors"
	"fmt"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/envd"
)

func podWith(condition corev1.PodCondition) []*corev1.Pod {
	return []*corev1.Pod{{Status: corev1.PodStatus{Conditions: []corev1.PodCondition{condition}}}}
}

func unschedulablePod() []*corev1.Pod {
	return podWith(corev1.PodCondition{
		Type:    corev1.PodScheduled,
		Reason:  corev1.PodReasonUnschedulable,
		Message: "no node fits",
	})
}

func TestAStartWaitsOnlyForProblemsThatMayPass(t *testing.T) {
	readyPod := podWith(corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionTrue})
	waiting := corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ErrImagePull"}}
	noImage := &corev1.Pod{Status: corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{State: waiting}}}}
	gated := newReplicaSet()
	gated.Spec.Template.Spec.SchedulingGates = []corev1.PodSchedulingGate{{Name: apis.SchedulingGate}}
	overQuota := newReplicaSet()
	overQuota.Status.Conditions = []appsv1.ReplicaSetCondition{
		{Type: appsv1.ReplicaSetReplicaFailure, Status: corev1.ConditionTrue, Message: "exceeded quota"},
	}
	for _, test := range []struct {
		name      string
		rs        *appsv1.ReplicaSet
		pods      []*corev1.Pod
		wantReady bool
		wantErr   string
	}{
		{"not in the cache yet", nil, nil, false, "<nil>"},
		{"no pod yet", newReplicaSet(), nil, false, "<nil>"},
		{"ready", newReplicaSet(), readyPod, true, "<nil>"},
		{"ready before the gate has opened", gated, readyPod, false, "<nil>"},
		{"no node", newReplicaSet(), unschedulablePod(), false, "<nil>"},
		{"no image", newReplicaSet(), []*corev1.Pod{noImage}, false, "ErrImagePull"},
		{"over quota", overQuota, nil, false, "exceeded quota"},
	} {
		var progress startProgress
		ready, err := progress.observe(test.rs, test.pods)
		if ready != test.wantReady || fmt.Sprint(err) != test.wantErr {
			t.Errorf("%s: got %t, %v", test.name, ready, err)
		}
	}
}

func TestAStartFailsIfItsSandboxIsDeleted(t *testing.T) {
	var progress startProgress
	if _, err := progress.observe(newReplicaSet(), nil); err != nil {
		t.Fatal(err)
	}
	if _, err := progress.observe(nil, nil); !errors.Is(err, errDeleted) {
		t.Errorf("got %v", err)
	}
}

func TestATimeoutGivesTheLatestProblem(t *testing.T) {
	var progress startProgress
	for _, step := range []struct {
		pods []*corev1.Pod
		want string
	}{
		{unschedulablePod(), "Unschedulable: no node fits"},
		{nil, "its pod did not become ready within 5m0s"},
	} {
		if _, err := progress.observe(newReplicaSet(), step.pods); err != nil {
			t.Fatal(err)
		}
		if got := progress.timeoutError().Error(); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}

func TestArmingIsTriedAgainForAWhileUnlessTheDaemonIsTaken(t *testing.T) {
	var progress startProgress
	first := time.Now()
	refused := errors.New("connection refused")
	if !progress.mayArmAgain(refused, first) || !progress.mayArmAgain(refused, first.Add(armTimeout/2)) {
		t.Error("it gave up on a daemon that may still be starting")
	}
	if progress.mayArmAgain(refused, first.Add(armTimeout)) {
		t.Error("it never gives up")
	}
	if progress.mayArmAgain(envd.ErrTaken, first) {
		t.Error("it waits for a daemon that has another token")
	}
}
