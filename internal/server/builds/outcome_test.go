package builds

import (
	"strings"
	"testing"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestOnlyThePushStageNamesTheImage(t *testing.T) {
	now := time.Now()
	job := &batchv1.Job{ObjectMeta: metav1.ObjectMeta{CreationTimestamp: metav1.NewTime(now)}}
	for _, c := range []struct {
		stage        string
		ended        corev1.ContainerStateTerminated
		image, error string
	}{
		{"push", corev1.ContainerStateTerminated{Message: `{"image": "a@sha256:1"}`}, "a@sha256:1", ""},
		{"run", corev1.ContainerStateTerminated{Message: `{"image": "a@sha256:1"}`}, "", ""},
		{"run", corev1.ContainerStateTerminated{ExitCode: 1, Message: `{"image": "a@sha256:1", "error": "no"}`}, "", "no"},
		{"run", corev1.ContainerStateTerminated{ExitCode: 137, Reason: "OOMKilled"}, "", "build.resources"},
		{"fetch", corev1.ContainerStateTerminated{ExitCode: 2}, "", "the fetch stage ended with code 2"},
	} {
		pod := &corev1.Pod{Spec: corev1.PodSpec{Containers: []corev1.Container{{Name: "push"}}}}
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{{Name: c.stage, State: corev1.ContainerState{Terminated: &c.ended}}}
		got := outcome(job, pod, time.Hour, now)
		if goesOn := c.image+c.error == ""; goesOn != (got == nil) || got != nil && (got.Image != c.image || !strings.Contains(got.Error, c.error)) {
			t.Errorf("%s ending with %+v gives %+v", c.stage, c.ended, got)
		}
	}
}

func TestALogsEntriesNeverShareACursor(t *testing.T) {
	entries := parseLog("2030-01-01T00:00:00.0001Z info 1 a b\n2030-01-01T00:00:00.0002Z stray text here\n")
	if len(entries) != 2 || entries[0].Message != "a b" || entries[1].Message != "stray text here" || entries[1].Timestamp.Sub(entries[0].Timestamp) != time.Millisecond {
		t.Errorf("%+v", entries)
	}
}
