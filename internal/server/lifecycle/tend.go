package lifecycle

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

// tend brings a running sandbox's pods in step with it, and returns what the kubelet could not do.
func (r *Reconciler) tend(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) (trouble string, err error) {
	pods := r.Cluster.Pods(ctx, rs)
	if err := r.ungate(ctx, rs, pods); err != nil {
		return "", err
	}
	for _, pod := range pods {
		// Only on request: otherwise a LimitRange or an autoscaler may have had its reasons.
		if spec := &rs.Spec.Template.Spec; rs.Annotations[apis.AnnotationResized] != "" && !kube.SizeOf(spec).IsRequestedBy(pod) {
			if _, err := r.Cluster.Resize(ctx, pod, kube.SizeOf(spec)); err != nil {
				return "", fmt.Errorf("resizing pod %s: %w", pod.Name, err)
			}
		} else if why := kube.ResizeProblem(pod); why != "" {
			trouble = cmp.Or(trouble, "resizing pod "+pod.Name+": "+why)
		}
		if err := r.revive(ctx, rs, s, pod); err != nil {
			return "", err
		}
	}
	return trouble, nil
}

// ungate lets through the waiting pods that the sandbox needs. One beside a warm pod is left for the
// ReplicaSet controller to delete.
func (r *Reconciler) ungate(ctx context.Context, rs *appsv1.ReplicaSet, pods []*corev1.Pod) error {
	needed := int(*rs.Spec.Replicas)
	for _, pod := range pods {
		if !kube.IsGated(&pod.Spec) {
			needed--
		}
	}
	for _, pod := range pods {
		if !kube.IsGated(&pod.Spec) || needed <= 0 {
			continue
		}
		var err error
		// One made before the sandbox took over a member's claims names claims that will never be.
		if needed--; slices.ContainsFunc(rs.Spec.Template.Spec.Volumes, func(v corev1.Volume) bool {
			return !slices.ContainsFunc(pod.Spec.Volumes, func(has corev1.Volume) bool {
				return has.PersistentVolumeClaim.ClaimName == v.PersistentVolumeClaim.ClaimName
			})
		}) {
			err = r.Cluster.DeletePod(ctx, pod)
		} else {
			_, err = r.Cluster.PatchPod(ctx, pod, manifest.Object{"spec": kube.RemoveGatePatch()})
		}
		if err != nil {
			return fmt.Errorf("opening the gate of pod %s: %w", pod.Name, err)
		}
	}
	return nil
}

// revive runs startupCmd again in a warm pod whose container has restarted, since that runs only warmupCmd.
func (r *Reconciler) revive(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox, pod *corev1.Pod) error {
	due := func(pod *corev1.Pod) bool {
		started, main := pod.Annotations[apis.AnnotationStarted], kube.MainStatus(pod)
		return started != "" && started != main.ContainerID && main.Started != nil && *main.Started
	}
	var startup apis.Startup
	if !due(pod) || json.Unmarshal([]byte(rs.Annotations[apis.AnnotationStartup]), &startup) != nil {
		return nil //nolint:nilerr // With no record, it had no startupCmd.
	}
	// The cache may not show that this was just done.
	pod, err := r.Cluster.CoreV1().Pods(pod.Namespace).Get(ctx, pod.Name, metav1.GetOptions{})
	if err != nil || !due(pod) {
		return err
	}
	if err := r.Cluster.RunStartup(ctx, pod, startup, s.EnvVars); err != nil && ctx.Err() == nil {
		r.Cluster.Eventf(rs, corev1.EventTypeWarning, "StartupFailed", "replacing pod %s, after a restart: %v", pod.Name, err)
		return r.Cluster.DeletePod(ctx, pod)
	}
	_, err = kube.RetryTransient(ctx, func() (*corev1.Pod, error) {
		return r.Cluster.PatchPod(ctx, pod, kube.AnnotationsPatch(map[string]string{apis.AnnotationStarted: kube.MainStatus(pod).ContainerID}))
	})
	return err
}
