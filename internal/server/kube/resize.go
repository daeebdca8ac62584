package kube

import (
	"context"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/manifest"
)

// Size is the CPU and memory of a sandbox container: all that a resize can change.
type Size corev1.ResourceRequirements

// SizeOf returns the size that a pod spec asks for.
func SizeOf(spec *corev1.PodSpec) Size {
	all, size := manifest.MainOf(spec).Resources, Size{Requests: corev1.ResourceList{}, Limits: corev1.ResourceList{}}
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		if amount, ok := all.Requests[name]; ok {
			size.Requests[name] = amount
		}
		if amount, ok := all.Limits[name]; ok {
			size.Limits[name] = amount
		}
	}
	return size
}

// IsRequestedBy reports whether a pod's spec has this size.
func (s Size) IsRequestedBy(pod *corev1.Pod) bool {
	has := manifest.MainOf(&pod.Spec).Resources
	return holds(has.Requests, s.Requests) && holds(has.Limits, s.Limits)
}

// IsAppliedTo reports whether a pod runs at this size.
func (s Size) IsAppliedTo(pod *corev1.Pod) bool {
	has := MainStatus(pod).Resources
	// Requests are not compared: the runtime rounds small ones, and the kubelet sets both at once.
	return s.IsRequestedBy(pod) && has != nil && holds(has.Limits, s.Limits) && ResizeProblem(pod) == ""
}

func holds(has, wanted corev1.ResourceList) bool {
	for name, amount := range wanted {
		if !amount.Equal(has[name]) {
			return false
		}
	}
	return true
}

// Resize asks the kubelet to give a running pod a size.
func (c *Cluster) Resize(ctx context.Context, pod *corev1.Pod, size Size) (*corev1.Pod, error) {
	container := manifest.Object{"name": manifest.MainOf(&pod.Spec).Name, "resources": size}
	return c.PatchPod(ctx, pod, manifest.Object{"spec": manifest.Object{"containers": []manifest.Object{container}}}, "resize")
}

// ResizeProblem says why the kubelet has not carried out a resize that the API server accepted, or returns "".
func ResizeProblem(pod *corev1.Pod) string {
	for _, kind := range []corev1.PodConditionType{corev1.PodResizePending, corev1.PodResizeInProgress} {
		if c := condition(pod, kind); c.Reason != "" {
			return c.Reason + ": " + c.Message
		}
	}
	return ""
}
