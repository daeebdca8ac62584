package podstatus

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

const fenceRefused = "the cluster was not seen to enforce the pod's NetworkPolicy, " +
	"and policy.requireNetworkPolicy is set"

// Fence returns the status of a pod's fence, or the zero value.
func Fence(pod *corev1.Pod) corev1.ContainerStatus {
	for _, status := range pod.Status.InitContainerStatuses {
		if status.Name == apis.FenceContainerName {
			return status
		}
	}
	return corev1.ContainerStatus{}
}

// Unfenced says why a pod runs although its network rules were not seen to hold, or returns "".
func Unfenced(pod *corev1.Pod) string {
	var atStart string
	if ended := Fence(pod).State.Terminated; ended != nil && ended.ExitCode == 0 {
		atStart = ended.Message
	}
	return cmp.Or(pod.Annotations[apis.AnnotationUnfenced], atStart)
}

// hasFenceRefused reports whether a pod's fence has failed, and has not passed since.
func hasFenceRefused(pod *corev1.Pod) bool {
	fence := Fence(pod)
	if ended := fence.State.Terminated; ended != nil {
		return ended.ExitCode != 0 && ended.Message != "" && ended.Reason == "Error"
	}
	return fence.RestartCount > 0
}
