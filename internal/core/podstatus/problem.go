// Package podstatus reads from Kubernetes' status why a pod does not start, and says what to do about it.
package podstatus

import (
	"regexp"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

// Problem says what keeps a ReplicaSet's pods from starting, or returns "" if they are only slow.
func Problem(rs *appsv1.ReplicaSet, pods []*corev1.Pod) string {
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

// Condition returns one of a pod's conditions, or the zero value.
func Condition(pod *corev1.Pod, conditionType corev1.PodConditionType) corev1.PodCondition {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == conditionType {
			return condition
		}
	}
	return corev1.PodCondition{}
}

func podProblem(pod *corev1.Pod) string {
	scheduled := Condition(pod, corev1.PodScheduled)
	if scheduled.Reason == corev1.PodReasonUnschedulable {
		return scheduled.Reason + ": " + scheduled.Message
	}
	if hasFenceRefused(pod) {
		return fenceRefused
	}
	for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
		if waiting := status.State.Waiting; waiting != nil && !isNormalWait(waiting.Reason) {
			return strings.TrimSuffix(waiting.Reason+": "+waiting.Message, ": ")
		}
		if terminated := status.State.Terminated; terminated != nil && status.RestartCount > 0 && !status.Ready {
			return "container " + status.Name + " keeps ending: " + terminated.Reason
		}
	}
	return ""
}

// isNormalWait reports whether a container waits for a reason that is part of every start.
func isNormalWait(reason string) bool {
	return reason == "" || reason == "ContainerCreating" || reason == "PodInitializing"
}

// Stage says how far the pods of a ReplicaSet that is not ready have come, where they show no Problem.
func Stage(pods []*corev1.Pod) string {
	if len(pods) == 0 {
		return stageNoPod
	}
	pod := pods[0]
	isForeign := func(gate corev1.PodSchedulingGate) bool { return gate.Name != apis.SchedulingGate }
	if i := slices.IndexFunc(pod.Spec.SchedulingGates, isForeign); i >= 0 {
		return stageForeignGate + pod.Spec.SchedulingGates[i].Name
	}
	switch {
	case len(pod.Spec.SchedulingGates) > 0:
		return stageOwnGate
	case pod.Spec.NodeName == "":
		return "its pod has no node yet"
	case pod.Status.Phase == corev1.PodRunning:
		return stageProbe
	}
	return "its pod is pulling images, mounting volumes or running init containers"
}

const (
	stageNoPod       = "it has no pod yet"
	stageForeignGate = "its pod waits at another controller's scheduling gate, "
	stageOwnGate     = "its pod waits for the server to prepare it"
	stageProbe       = "its pod runs, but has not passed its probes"
)

// Kubernetes gives no code for any of these.
var (
	lackOfRoom = regexp.MustCompile(`exceeded quota: |\d Insufficient (cpu|memory)|\d Too many pods`)
	failedPull = regexp.MustCompile(`\b(ErrImagePull|ImagePullBackOff)\b`)
	// absentImage matches the answer of a registry that lacks an image, as containerd and CRI-O pass it on.
	absentImage = regexp.MustCompile(`not found|manifest unknown|name unknown|repository does not exist`)
)

// IsLackOfRoom reports whether a problem is a full quota, or nodes that are out of CPU, memory or places for pods.
func IsLackOfRoom(problem string) bool { return lackOfRoom.MatchString(problem) }

// IsLackOfNode reports whether a problem is one that an autoscaler may yet solve.
func IsLackOfNode(problem string) bool {
	return strings.HasPrefix(problem, corev1.PodReasonUnschedulable)
}

// IsPassingPullFailure reports whether a problem is a failed pull, of which the kubelet's next try may succeed.
func IsPassingPullFailure(problem string) bool {
	return failedPull.MatchString(problem) && !absentImage.MatchString(problem)
}

// MayPass reports whether waiting may solve a problem.
func MayPass(problem string) bool { return IsLackOfNode(problem) || IsPassingPullFailure(problem) }
