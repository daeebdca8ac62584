package kube

import (
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// IsGated reports whether a pod, or a template's pods, wait for the server.
func IsGated(spec *corev1.PodSpec) bool {
	return slices.Contains(spec.SchedulingGates, corev1.PodSchedulingGate{Name: apis.SchedulingGate})
}

// IsReady reports whether a pod serves.
func IsReady(pod *corev1.Pod) bool {
	return pod.DeletionTimestamp == nil && condition(pod, corev1.PodReady).Status == corev1.ConditionTrue
}

func condition(pod *corev1.Pod, kind corev1.PodConditionType) corev1.PodCondition {
	for _, c := range pod.Status.Conditions {
		if c.Type == kind {
			return c
		}
	}
	return corev1.PodCondition{}
}

// MainStatus returns the status of a pod's sandbox container.
func MainStatus(pod *corev1.Pod) corev1.ContainerStatus {
	for _, status := range pod.Status.ContainerStatuses {
		if status.Name == manifest.MainOf(&pod.Spec).Name {
			return status
		}
	}
	return corev1.ContainerStatus{}
}

// Created returns when a sandbox became its user's, which for a warm one is long after its ReplicaSet was made.
func Created(rs client.Object) time.Time {
	if created, err := time.Parse(time.RFC3339Nano, rs.GetAnnotations()[apis.AnnotationCreated]); err == nil {
		return created
	}
	return rs.GetCreationTimestamp().Time
}

// StartProblem says what keeps a ReplicaSet's pods from starting, or returns "" if they are only slow.
func StartProblem(rs *appsv1.ReplicaSet, pods []*corev1.Pod) string {
	for _, c := range rs.Status.Conditions {
		if c.Type == appsv1.ReplicaSetReplicaFailure && c.Status == corev1.ConditionTrue {
			return c.Message
		}
	}
	for _, pod := range pods {
		if c := condition(pod, corev1.PodScheduled); c.Reason == corev1.PodReasonUnschedulable {
			return c.Reason + ": " + c.Message
		}
		for _, status := range slices.Concat(pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses) {
			if w := status.State.Waiting; w != nil && w.Reason != "" && w.Reason != "ContainerCreating" && w.Reason != "PodInitializing" {
				return strings.TrimSuffix(w.Reason+": "+w.Message, ": ")
			}
			if t := status.State.Terminated; t != nil && status.RestartCount > 0 {
				return "container " + status.Name + " keeps ending: " + t.Reason
			}
		}
	}
	return ""
}
