package kube

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// IsTransient reports whether an error says nothing against the request itself. The request may have taken effect.
func IsTransient(err error) bool {
	var status apierrors.APIStatus
	if errors.As(err, &status) {
		return status.Status().Code >= http.StatusInternalServerError || status.Status().Code == http.StatusTooManyRequests
	}
	return err != nil
}

// RetryTransient repeats a write that is safe to repeat, while it fails for passing reasons and the context lasts.
func RetryTransient[T any](ctx context.Context, write func() (T, error)) (T, error) {
	for backoff := (wait.Backoff{Duration: 50 * time.Millisecond, Factor: 2, Jitter: 0.2, Steps: 6}); ; {
		result, err := write()
		if !IsTransient(err) {
			return result, err
		}
		select {
		case <-ctx.Done():
			return result, err
		case <-time.After(backoff.Step()):
		}
	}
}

// Create sends a rendered ReplicaSet as it is, with any field that this build does not know.
func (c *Cluster) Create(ctx context.Context, object manifest.Object) (*appsv1.ReplicaSet, error) {
	created := &appsv1.ReplicaSet{}
	return created, c.AppsV1().RESTClient().Post().UseProtobufAsDefault().Namespace(c.Namespace).Resource("replicasets").
		SetHeader("Content-Type", runtime.ContentTypeJSON).Body(manifest.JSON(object)).Do(ctx).Into(created)
}

// Delete removes a ReplicaSet and, after it, its pods. With ifUnchanged, a newer write wins, as a conflict.
func (c *Cluster) Delete(ctx context.Context, rs *appsv1.ReplicaSet, ifUnchanged bool) error {
	conditions := &metav1.Preconditions{UID: &rs.UID}
	if ifUnchanged {
		conditions.ResourceVersion = &rs.ResourceVersion
	}
	err := c.AppsV1().ReplicaSets(rs.Namespace).Delete(ctx, rs.Name, metav1.DeleteOptions{Preconditions: conditions, PropagationPolicy: new(metav1.DeletePropagationBackground)})
	return client.IgnoreNotFound(err)
}

// DeletePod removes a pod that holds nothing of a user's, and so needs no time to end.
func (c *Cluster) DeletePod(ctx context.Context, pod *corev1.Pod) error {
	options := metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &pod.UID}, GracePeriodSeconds: new(int64(1))}
	return client.IgnoreNotFound(c.CoreV1().Pods(pod.Namespace).Delete(ctx, pod.Name, options))
}

// Patch sends a strategic merge patch, which fails if another object has taken the name.
func (c *Cluster) Patch(ctx context.Context, rs *appsv1.ReplicaSet, patch manifest.Object) (*appsv1.ReplicaSet, error) {
	manifest.Ensure(patch, "metadata")["uid"] = rs.UID
	return c.AppsV1().ReplicaSets(rs.Namespace).Patch(ctx, rs.Name, types.StrategicMergePatchType, manifest.JSON(patch), metav1.PatchOptions{})
}

// PatchPod is Patch for a pod, or one of its subresources.
func (c *Cluster) PatchPod(ctx context.Context, pod *corev1.Pod, patch manifest.Object, subresource ...string) (*corev1.Pod, error) {
	manifest.Ensure(patch, "metadata")["uid"] = pod.UID
	return c.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.StrategicMergePatchType, manifest.JSON(patch), metav1.PatchOptions{}, subresource...)
}

// Owner returns a reference to a ReplicaSet as the controller.
func Owner(rs *appsv1.ReplicaSet) metav1.OwnerReference {
	return *metav1.NewControllerRef(rs, appsv1.SchemeGroupVersion.WithKind("ReplicaSet"))
}

// AnnotationsPatch returns a patch that sets annotations.
func AnnotationsPatch(annotations map[string]string) manifest.Object {
	return manifest.Object{"metadata": manifest.Object{"annotations": annotations}}
}

// RemoveGatePatch returns a patch of a pod spec that takes our gate out, and leaves others.
func RemoveGatePatch() manifest.Object {
	return manifest.Object{"schedulingGates": []manifest.Object{{"name": apis.SchedulingGate, "$patch": "delete"}}}
}

// Eventf records an Event, cut to what the API server accepts.
func (c *Cluster) Eventf(about runtime.Object, kind, reason, format string, args ...any) {
	c.Events.Eventf(about, nil, kind, reason, reason, "%s", TruncateMessage(fmt.Sprintf(format, args...)))
}

// TruncateMessage cuts text to the length of an Event's message.
func TruncateMessage(text string) string {
	const most = 1000
	return strings.ToValidUTF8(text[:min(len(text), most)], "")
}
