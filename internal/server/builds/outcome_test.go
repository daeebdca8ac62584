package builds

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
)

func podWith(stage string, state corev1.ContainerState) *corev1.Pod {
	return &corev1.Pod{
		Spec:   corev1.PodSpec{Containers: []corev1.Container{{Name: "push"}}},
		Status: corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{{Name: stage, State: state}}},
	}
}

func TestOnlyThePushStageNamesTheImage(t *testing.T) {
	const image = `{"image": "a@sha256:1"}`
	tests := []struct {
		stage           string
		code            int32
		reason, message string
		want            *apis.BuildResult
	}{
		{"push", 0, "", image, &apis.BuildResult{Image: "a@sha256:1"}},
		{"push", 0, "", "", failure("the push stage ended with code 0")},
		{"run", 0, "", image, nil},
		{"run", 1, "", `{"image": "a@sha256:1", "step": "2", "error": "no"}`, &apis.BuildResult{Step: "2", Error: "no"}},
		{"run", 137, "OOMKilled", "", failure("the build ran out of the memory that build.resources allows")},
		{"fetch", 2, "", "panic", failure("the fetch stage ended with code 2 panic")},
	}
	for _, tt := range tests {
		ended := &corev1.ContainerStateTerminated{ExitCode: tt.code, Reason: tt.reason, Message: tt.message}
		pod := podWith(tt.stage, corev1.ContainerState{Terminated: ended})
		if diff := cmp.Diff(tt.want, outcome(&batchv1.Job{}, pod, time.Hour, time.Time{})); diff != "" {
			t.Errorf("%s ending with %+v: %s", tt.stage, ended, diff)
		}
	}
}

func TestABuildThatMakesNoProgressFailsWithTheReason(t *testing.T) {
	running := podWith("run", corev1.ContainerState{})
	unpulled := podWith("run", corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "ErrImagePull"}})
	evicted := &corev1.Pod{Status: corev1.PodStatus{Phase: corev1.PodFailed, Message: "evicted"}}
	unscheduled := &corev1.Pod{Status: corev1.PodStatus{Conditions: []corev1.PodCondition{
		{Type: corev1.PodScheduled, Reason: corev1.PodReasonUnschedulable, Message: "full"},
	}}}
	const late = "the build took longer than build.timeout, 1h0m0s"
	tests := []struct {
		name       string
		pod        *corev1.Pod
		age        time.Duration
		failedPods int32
		want       *apis.BuildResult
	}{
		{"running", running, time.Hour, 0, nil},
		{"running too long", running, time.Hour + 1, 0, failure(late)},
		{"no pod yet", nil, time.Minute, 0, nil},
		{"no pod", nil, time.Minute + 1, 0,
			failure("the build could not start: its Job has no pod; see the Events of Job job")},
		{"a deleted pod", nil, 0, 1, failure("the build's pod was deleted")},
		{"an evicted pod", evicted, 0, 1, failure("the build's pod failed: evicted")},
		{"no image", unpulled, time.Minute + 1, 0, failure("the build could not start: ErrImagePull")},
		{"no node yet", unscheduled, time.Hour, 0, nil},
		{"no node", unscheduled, time.Hour + 1, 0, failure(late + ": Unschedulable: full")},
	}
	for _, tt := range tests {
		job := &batchv1.Job{ObjectMeta: metav1.ObjectMeta{Name: "job"}, Status: batchv1.JobStatus{Failed: tt.failedPods}}
		if diff := cmp.Diff(tt.want, outcome(job, tt.pod, time.Hour, job.CreationTimestamp.Add(tt.age))); diff != "" {
			t.Errorf("%s: %s", tt.name, diff)
		}
	}
}
