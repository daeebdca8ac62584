package lifecycle

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
)

// syncSize asks for a resize if a pod needs one. Otherwise it says why the last resize is stuck, if it is.
func (r *Reconciler) syncSize(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) (trouble, error) {
	stuck := func(cause string) trouble { return trouble{problem: "resizing pod " + pod.Name + ": " + cause} }
	if needsResize(rs, pod) {
		_, err := r.Cluster.Resize(ctx, pod, kube.SizeOf(&rs.Spec.Template.Spec))
		if errors.Is(err, kube.ErrNoResize) {
			return stuck(err.Error()), nil
		}
		if err != nil {
			return trouble{}, fmt.Errorf("resizing pod %s: %w", pod.Name, err)
		}
		r.resizedAt.Store(client.ObjectKeyFromObject(rs), time.Now())
		return trouble{}, nil
	}
	if cause := kube.ResizeProblem(pod); cause != "" {
		return stuck(cause), nil
	}
	if rs.Annotations[apis.AnnotationResized] == "" || !kube.IsReady(pod) {
		return trouble{}, nil
	}

	// A leader that did not ask for the resize itself counts from when it first looked.
	stored, _ := r.resizedAt.LoadOrStore(client.ObjectKeyFromObject(rs), time.Now())
	resizedAt, _ := stored.(time.Time)
	if left := kube.ResizeTimeout - time.Since(resizedAt); left > 0 {
		return trouble{recheckIn: left}, nil
	}
	// The cache does not keep the size at which a sandbox runs.
	whole, err := r.Cluster.CoreV1().Pods(pod.Namespace).Get(ctx, pod.Name, metav1.GetOptions{})
	if err != nil || kube.SizeOf(&rs.Spec.Template.Spec).IsAppliedTo(whole) {
		return trouble{}, err
	}
	return stuck(kube.ErrResizeIgnored.Error()), nil
}

// needsResize is true only after the user has asked for another size. Until then, a pod whose size differs may have
// got it from a LimitRange or an autoscaler.
func needsResize(rs *appsv1.ReplicaSet, pod *corev1.Pod) bool {
	if rs.Annotations[apis.AnnotationResized] == "" {
		return false
	}
	return !kube.SizeOf(&rs.Spec.Template.Spec).IsRequestedBy(pod)
}
