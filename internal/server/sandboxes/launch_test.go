package sandboxes

import (
	"errors"
	"fmt"
	"strings"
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
	waiting := corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ErrImagePull", Message: "not found"}}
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
		{"no image", newReplicaSet(), []*corev1.Pod{noImage}, false, "ErrImagePull: not found"},
		{"over quota", overQuota, nil, false, "exceeded quota"},
	} {
		progress := newProgress()
		ready, err := progress.observe(test.rs, test.pods, began)
		if ready != test.wantReady || fmt.Sprint(err) != test.wantErr {
			t.Errorf("%s: got %t, %v", test.name, ready, err)
		}
	}
}

func TestAStartFailsIfItsSandboxIsDeleted(t *testing.T) {
	progress := newProgress()
	if _, err := progress.observe(newReplicaSet(), nil, began); err != nil {
		t.Fatal(err)
	}
	if _, err := progress.observe(nil, nil, began); !errors.Is(err, errDeleted) {
		t.Errorf("got %v", err)
	}
}

func TestATimeoutGivesTheLatestProblem(t *testing.T) {
	progress := newProgress()
	for _, step := range []struct {
		pods []*corev1.Pod
		want string
	}{
		{unschedulablePod(), "Unschedulable: no node fits"},
		{nil, "its pod did not become ready within 5m0s"},
	} {
		if _, err := progress.observe(newReplicaSet(), step.pods, began); err != nil {
			t.Fatal(err)
		}
		if got := progress.timeoutError().Error(); got != step.want {
			t.Errorf("got %q, want %q", got, step.want)
		}
	}
}

func TestArmingIsTriedAgainForAWhileUnlessTheDaemonIsTaken(t *testing.T) {
	progress := newProgress()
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

var began = time.Unix(1e9, 0)

func newProgress() startProgress { return startProgress{giveUpAt: began.Add(time.Minute)} }

func TestAProblemThatMayPassIsGivenUpOnInTime(t *testing.T) {
	waiting := corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ImagePullBackOff"}}
	unpulled := &corev1.Pod{Status: corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{State: waiting}}}}
	queued := &corev1.Pod{Spec: corev1.PodSpec{SchedulingGates: []corev1.PodSchedulingGate{{Name: "example.com/queue"}}}}
	for want, c := range map[string]struct {
		pods     []*corev1.Pod
		patience time.Duration
	}{
		"no node fits":      {unschedulablePod(), time.Minute},
		"example.com/queue": {[]*corev1.Pod{queued}, time.Minute},
		"ImagePullBackOff":  {[]*corev1.Pod{unpulled}, pullPatience},
	} {
		progress := newProgress()
		for _, waited := range []time.Duration{0, c.patience - 1, c.patience} {
			_, err := progress.observe(newReplicaSet(), c.pods, began.Add(waited))
			if hasGivenUp := strings.Contains(fmt.Sprint(err), want); hasGivenUp != (waited == c.patience) {
				t.Errorf("%s, after %s: got %v", want, waited, err)
			}
		}
	}
}
