package pause

import (
	"context"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// frozenCPU is what a frozen pod requests. Its limit stays, so that it thaws at full speed.
var frozenCPU = resource.MustParse("10m")

func cpuOf(pod *corev1.Pod) resource.Quantity {
	return kube.SizeOf(&pod.Spec).Requests[corev1.ResourceCPU]
}

func canShrink(pod *corev1.Pod) bool { return frozenCPU.Cmp(cpuOf(pod)) < 0 }

func (r *Reconciler) requestCPU(ctx context.Context, pod *corev1.Pod, cpu resource.Quantity) error {
	_, err := r.Cluster.Resize(ctx, pod, kube.Size{Requests: corev1.ResourceList{corev1.ResourceCPU: cpu}})
	return err
}

// cpuToGiveBack keeps the record of an earlier pause whose pod has not grown yet.
func (s subject) cpuToGiveBack() string {
	if s.CPU != "" || !canShrink(s.pod) {
		return s.CPU
	}
	return new(cpuOf(s.pod)).String()
}

// shrink frees a frozen pod's CPU for others. The pause is whole without it, and the cluster may refuse: for a
// Guaranteed pod, under a LimitRange, or because it cannot resize at all.
func (r *Reconciler) shrink(ctx context.Context, pod *corev1.Pod) {
	if canShrink(pod) {
		_ = r.requestCPU(ctx, pod, frozenCPU)
	}
}

func (r *Reconciler) grow(ctx context.Context, s subject) (*appsv1.ReplicaSet, error) {
	// Package lifecycle sizes the pod of a sandbox whose user has asked for another size.
	if s.pod != nil && s.rs.Annotations[apis.AnnotationResized] == "" {
		if err := r.giveCPUBack(ctx, s); client.IgnoreNotFound(err) != nil {
			return nil, fmt.Errorf("giving pod %s its CPU back: %w", s.pod.Name, err)
		}
	}
	pause := s.Pause
	pause.CPU = ""
	return r.record(ctx, s, keep(pause))
}

func (r *Reconciler) giveCPUBack(ctx context.Context, s subject) error {
	// The cache may not show yet that the pod has shrunk.
	pod, err := r.Cluster.CoreV1().Pods(s.pod.Namespace).Get(ctx, s.pod.Name, metav1.GetOptions{})
	if err != nil || !frozenCPU.Equal(cpuOf(pod)) {
		return err
	}
	cpu, _ := resource.ParseQuantity(s.CPU) // cpuToGiveBack wrote it.
	return r.requestCPU(ctx, pod, cpu)
}
