package kube

import (
	"errors"
	"slices"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
)

// ErrPodDeleted ends a wait for a pod that is gone or terminating.
var ErrPodDeleted = errors.New("the pod was deleted")

// IsGated reports whether a pod spec has the server's gate.
func IsGated(spec *corev1.PodSpec) bool {
	return slices.Contains(spec.SchedulingGates, corev1.PodSchedulingGate{Name: apis.SchedulingGate})
}

// IsReady reports whether a pod is ready and not terminating. The kubelet says so, or else MarkIfServing has.
func IsReady(pod *corev1.Pod) bool {
	isReady := podstatus.Condition(pod, corev1.PodReady).Status == corev1.ConditionTrue || isMarkedAsServing(pod)
	return pod.DeletionTimestamp == nil && isReady
}

// IsActive reports whether a pod is not terminating and has not ended.
func IsActive(pod *corev1.Pod) bool {
	ended := pod.Status.Phase == corev1.PodFailed || pod.Status.Phase == corev1.PodSucceeded
	return pod.DeletionTimestamp == nil && !ended
}

// MainStatus returns the status of a pod's sandbox container.
func MainStatus(pod *corev1.Pod) corev1.ContainerStatus {
	for _, status := range pod.Status.ContainerStatuses {
		if status.Name == manifest.TypedMainContainer(&pod.Spec).Name {
			return status
		}
	}
	return corev1.ContainerStatus{}
}
