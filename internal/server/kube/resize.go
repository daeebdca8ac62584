package kube

import (
	"context"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podstatus"
)

// ResizeTimeout is how long a node may take to resize a pod, or to say why it does not. It usually takes under a
// second.
const ResizeTimeout = 10 * time.Second

// The reasons for which no pod of a kind can be resized, whatever the size.
var (
	ErrNoResize      = errors.New("the cluster cannot resize pods, which needs Kubernetes 1.33")
	ErrResizeIgnored = errors.New("the node ignores the resize, as some runtimes do")
)

// Size is the CPU and memory of a sandbox container, which is all that a resize can change.
type Size corev1.ResourceRequirements

// SizeOf returns the size that a pod spec asks for.
func SizeOf(spec *corev1.PodSpec) Size {
	resources := manifest.TypedMainContainer(spec).Resources
	return Size{Requests: cpuAndMemory(resources.Requests), Limits: cpuAndMemory(resources.Limits)}
}

func cpuAndMemory(all corev1.ResourceList) corev1.ResourceList {
	kept := corev1.ResourceList{}
	for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
		if amount, ok := all[name]; ok {
			kept[name] = amount
		}
	}
	return kept
}

// IsRequestedBy reports whether a pod's spec has this size.
func (s Size) IsRequestedBy(pod *corev1.Pod) bool {
	requested := manifest.TypedMainContainer(&pod.Spec).Resources
	return containsAll(requested.Requests, s.Requests) && containsAll(requested.Limits, s.Limits)
}

// IsAppliedTo reports whether a pod runs at this size.
func (s Size) IsAppliedTo(pod *corev1.Pod) bool {
	if !s.IsRequestedBy(pod) || ResizeProblem(pod) != "" {
		return false
	}
	// Only the limits are compared. The runtime rounds small requests, and the kubelet sets both at once.
	applied := MainStatus(pod).Resources
	return applied != nil && containsAll(applied.Limits, s.Limits)
}

func containsAll(actual, wanted corev1.ResourceList) bool {
	for name, amount := range wanted {
		if !amount.Equal(actual[name]) {
			return false
		}
	}
	return true
}

// FitsIn reports whether this size asks for no more than another.
func (s Size) FitsIn(other Size) bool {
	return isAtMost(s.Requests, other.Requests) && isAtMost(s.Limits, other.Limits)
}

func isAtMost(amounts, limits corev1.ResourceList) bool {
	for name, amount := range amounts {
		if amount.Cmp(limits[name]) > 0 {
			return false
		}
	}
	return true
}

// Resize asks the kubelet to give a running pod a size.
func (c *Cluster) Resize(ctx context.Context, pod *corev1.Pod, size Size) (*corev1.Pod, error) {
	resized, err := c.PatchPod(ctx, pod, resizePatch(pod, size), "resize")
	return resized, c.explainNotFound(ctx, pod, err)
}

// explainNotFound tells a cluster that lacks the subresource from a pod that is gone, since both give a 404.
func (c *Cluster) explainNotFound(ctx context.Context, pod *corev1.Pod, err error) error {
	if !apierrors.IsNotFound(err) {
		return err
	}
	if _, getErr := c.CoreV1().Pods(pod.Namespace).Get(ctx, pod.Name, metav1.GetOptions{}); getErr != nil {
		return getErr
	}
	return ErrNoResize
}

// CheckResize returns the API server's refusal of a size, from a dry run. Any other failure is left to the resize.
func (c *Cluster) CheckResize(ctx context.Context, pod *corev1.Pod, size Size) error {
	patch := manifest.JSON(resizePatch(pod, size))
	options := metav1.PatchOptions{DryRun: []string{metav1.DryRunAll}}
	_, err := c.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.StrategicMergePatchType, patch, options, "resize")
	err = c.explainNotFound(ctx, pod, err)
	if apierrors.IsForbidden(err) || apierrors.IsInvalid(err) || errors.Is(err, ErrNoResize) {
		return err
	}
	return nil
}

func resizePatch(pod *corev1.Pod, size Size) manifest.Object {
	container := corev1.Container{
		Name:      manifest.TypedMainContainer(&pod.Spec).Name,
		Resources: corev1.ResourceRequirements(size),
	}
	return manifest.Object{"spec": corev1.PodSpec{Containers: []corev1.Container{container}}}
}

// ResizeProblem says why the kubelet has not carried out a resize that the API server accepted, or returns "".
func ResizeProblem(pod *corev1.Pod) string {
	for _, conditionType := range []corev1.PodConditionType{corev1.PodResizePending, corev1.PodResizeInProgress} {
		if condition := podstatus.Condition(pod, conditionType); condition.Reason != "" {
			return condition.Reason + ": " + condition.Message
		}
	}
	return ""
}
