package kube

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// ErrPodDeleted ends a wait for a pod that is gone or terminating.
var ErrPodDeleted = errors.New("the pod was deleted")

// IsGated reports whether a pod spec has the server's gate.
func IsGated(spec *corev1.PodSpec) bool {
	return slices.Contains(spec.SchedulingGates, corev1.PodSchedulingGate{Name: apis.SchedulingGate})
}

// IsReady reports whether a pod is ready and not terminating.
func IsReady(pod *corev1.Pod) bool {
	return pod.DeletionTimestamp == nil && conditionOf(pod, corev1.PodReady).Status == corev1.ConditionTrue
}

// IsActive reports whether a pod is not terminating and has not ended.
func IsActive(pod *corev1.Pod) bool {
	ended := pod.Status.Phase == corev1.PodFailed || pod.Status.Phase == corev1.PodSucceeded
	return pod.DeletionTimestamp == nil && !ended
}

func conditionOf(pod *corev1.Pod, conditionType corev1.PodConditionType) corev1.PodCondition {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == conditionType {
			return condition
		}
	}
	return corev1.PodCondition{}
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

// StartProblem says what keeps a ReplicaSet's pods from starting, or returns "" if they are only slow.
func StartProblem(rs *appsv1.ReplicaSet, pods []*corev1.Pod) string {
	for _, condition := range rs.Status.Conditions {
		if condition.Type == appsv1.ReplicaSetReplicaFailure && condition.Status == corev1.ConditionTrue {
			return condition.Message
		}
	}
	for _, pod := range pods {
		if problem := podProblem(pod); problem != "" {
			return problem
		}
	}
	return ""
}

// lackOfRoom matches what a ResourceQuota and the scheduler say when they are full. Neither gives a code for it.
var lackOfRoom = regexp.MustCompile(`exceeded quota: |\d Insufficient (cpu|memory)|\d Too many pods`)

// IsLackOfRoom reports whether Kubernetes' reason for not starting a pod is a full quota, or nodes that are out of
// CPU, memory or places for pods.
func IsLackOfRoom(problem string) bool { return lackOfRoom.MatchString(problem) }

func podProblem(pod *corev1.Pod) string {
	scheduled := conditionOf(pod, corev1.PodScheduled)
	if scheduled.Reason == corev1.PodReasonUnschedulable {
		return scheduled.Reason + ": " + scheduled.Message
	}
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		if waiting := status.State.Waiting; waiting != nil && !isNormalWait(waiting.Reason) {
			return strings.TrimSuffix(waiting.Reason+": "+waiting.Message, ": ")
		}
		if terminated := status.State.Terminated; terminated != nil && status.RestartCount > 0 {
			return "container " + status.Name + " keeps ending: " + terminated.Reason
		}
	}
	return ""
}

// isNormalWait reports whether a container waits for a reason that is part of every start.
func isNormalWait(reason string) bool {
	return reason == "" || reason == "ContainerCreating" || reason == "PodInitializing"
}
