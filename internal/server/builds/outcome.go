package builds

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// startPatience is how long a Job may be without a pod, or have one in plain trouble.
const startPatience = time.Minute

// outcome returns how a build's Job has ended, or nil while it goes on. The pod may be nil.
func outcome(job *batchv1.Job, pod *corev1.Pod, timeout time.Duration, now time.Time) *apis.BuildResult {
	failed := func(format string, args ...any) *apis.BuildResult {
		return &apis.BuildResult{Error: fmt.Sprintf(format, args...)}
	}
	age, trouble := now.Sub(job.CreationTimestamp.Time), "its Job has no pod; see the Events of Job "+job.Name
	if pod != nil {
		for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
			ended := status.State.Terminated
			// Only the last stage may name the image: the steps could write any message.
			if ended == nil || ended.ExitCode == 0 && status.Name != pod.Spec.Containers[0].Name {
				continue
			}
			var said apis.BuildResult
			_ = json.Unmarshal([]byte(ended.Message), &said) // A stage that was killed says nothing.
			if ended.ExitCode == 0 && said.Image != "" {
				return &apis.BuildResult{Image: said.Image}
			}
			if ended.Reason == "OOMKilled" {
				said.Error = "the build ran out of the memory that build.resources allows"
			}
			return &apis.BuildResult{Step: said.Step, Error: cmp.Or(said.Error, strings.TrimSpace(fmt.Sprintf("the %s stage ended with code %d %s", status.Name, ended.ExitCode, ended.Message)))}
		}
		if pod.Status.Phase == corev1.PodFailed {
			return failed("the build's pod failed: %s", pod.Status.Message)
		}
		trouble = kube.StartProblem(&appsv1.ReplicaSet{}, []*corev1.Pod{pod})
	}
	switch {
	case age > timeout:
		return failed("%s", strings.TrimSuffix("the build took longer than build.timeout, "+timeout.String()+": "+trouble, ": "))
	case pod == nil && job.Status.Failed > 0:
		return failed("the build's pod was deleted")
	case age > startPatience && trouble != "" && !strings.HasPrefix(trouble, corev1.PodReasonUnschedulable):
		return failed("the build could not start: %s", trouble)
	}
	return nil
}
