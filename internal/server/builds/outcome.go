package builds

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/podstatus"
)

// startTimeout is how long a Job may be without a pod, or have one that cannot start.
const startTimeout = time.Minute

func failure(message string) *apis.BuildResult { return &apis.BuildResult{Error: message} }

// stagesOf returns the statuses of a build's containers, in the order in which they run.
func stagesOf(pod *corev1.Pod) []corev1.ContainerStatus {
	return slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses)
}

// outcome returns how a build's Job has ended, or nil while it goes on. The pod may be nil.
func outcome(job *batchv1.Job, pod *corev1.Pod, timeout time.Duration, now time.Time) *apis.BuildResult {
	problem := "its Job has no pod; see the Events of Job " + job.Name
	if pod != nil {
		if result := podOutcome(pod); result != nil {
			return result
		}
		problem = podstatus.Problem(&appsv1.ReplicaSet{}, []*corev1.Pod{pod})
	}
	age := now.Sub(job.CreationTimestamp.Time)
	switch {
	case age > timeout && problem == "":
		return failure("the build took longer than build.timeout, " + timeout.String())
	case age > timeout:
		return failure("the build took longer than build.timeout, " + timeout.String() + ": " + problem)
	case pod == nil && job.Status.Failed > 0:
		return failure("the build's pod was deleted")
	case age > startTimeout && problem != "" && !waitsForNode(pod):
		return failure("the build could not start: " + problem)
	}
	return nil
}

// waitsForNode reports whether a pod fits no node. An autoscaler may yet add one.
func waitsForNode(pod *corev1.Pod) bool {
	return pod != nil && slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodScheduled && c.Reason == corev1.PodReasonUnschedulable
	})
}

// podOutcome returns the result of the first stage that failed, or of the last one, or nil if there is neither.
func podOutcome(pod *corev1.Pod) *apis.BuildResult {
	for _, stage := range stagesOf(pod) {
		ended := stage.State.Terminated
		if ended == nil {
			continue
		}
		// Only the last stage may name the image, since the team's steps could write any message.
		if ended.ExitCode != 0 || stage.Name == pod.Spec.Containers[0].Name {
			return stageResult(stage.Name, ended)
		}
	}
	if pod.Status.Phase == corev1.PodFailed {
		return failure("the build's pod failed: " + pod.Status.Message)
	}
	return nil
}

func stageResult(stage string, ended *corev1.ContainerStateTerminated) *apis.BuildResult {
	var reported apis.BuildResult
	_ = json.Unmarshal([]byte(ended.Message), &reported) // A stage that was killed reports nothing.
	if ended.ExitCode == 0 && reported.Image != "" {
		return &apis.BuildResult{Image: reported.Image, User: reported.User, SizeMB: reported.SizeMB}
	}
	result := &apis.BuildResult{Step: reported.Step, Error: reported.Error}
	if ended.Reason == "OOMKilled" {
		result.Error = "the build ran out of the memory that build.resources allows"
	}
	if result.Error == "" {
		message := fmt.Sprintf("the %s stage ended with code %d %s", stage, ended.ExitCode, ended.Message)
		result.Error = strings.TrimSpace(message)
	}
	return result
}
