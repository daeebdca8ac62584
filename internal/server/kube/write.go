package kube

import (
	"context"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

var replicaSetKind = appsv1.SchemeGroupVersion.WithKind("ReplicaSet")

// Create sends a rendered ReplicaSet as it is, including any field that this build does not know.
func (c *Cluster) Create(ctx context.Context, object manifest.Object) (*appsv1.ReplicaSet, error) {
	created := &appsv1.ReplicaSet{}
	err := c.AppsV1().RESTClient().Post().
		UseProtobufAsDefault().
		Namespace(manifest.Text(object, "metadata", "namespace")).
		Resource("replicasets").
		SetHeader("Content-Type", runtime.ContentTypeJSON).
		Body(manifest.JSON(object)).
		Do(ctx).
		Into(created)
	return created, err
}

// CreateDryRun posts an object's JSON to a path of the API server, which checks it and stores nothing.
func (c *Cluster) CreateDryRun(ctx context.Context, path string, body []byte) error {
	return c.CoreV1().RESTClient().Post().
		AbsPath(path).
		Param("dryRun", metav1.DryRunAll).
		SetHeader("Content-Type", runtime.ContentTypeJSON).
		WarningHandlerWithContext(rest.NoWarnings{}). // They would be logged, and can quote a template's values.
		Body(body).
		Do(ctx).
		Error()
}

// Delete removes a ReplicaSet, and leaves its pods to the garbage collector. One that is already gone is no error.
// With ifUnchanged, the delete fails with a conflict if the ReplicaSet has been written since it was read.
func (c *Cluster) Delete(ctx context.Context, rs *appsv1.ReplicaSet, ifUnchanged bool) error {
	return client.IgnoreNotFound(c.DeleteExisting(ctx, rs, ifUnchanged))
}

// DeleteExisting is like Delete, but fails with NotFound if the ReplicaSet is already gone.
func (c *Cluster) DeleteExisting(ctx context.Context, rs *appsv1.ReplicaSet, ifUnchanged bool) error {
	options := metav1.DeleteOptions{
		Preconditions:     &metav1.Preconditions{UID: &rs.UID},
		PropagationPolicy: new(metav1.DeletePropagationBackground),
	}
	if ifUnchanged {
		options.Preconditions.ResourceVersion = &rs.ResourceVersion
	}
	return c.AppsV1().ReplicaSets(rs.Namespace).Delete(ctx, rs.Name, options)
}

// DeletePod removes a pod that holds nothing of a user's, and so needs no time to shut down.
func (c *Cluster) DeletePod(ctx context.Context, pod *corev1.Pod) error {
	options := metav1.DeleteOptions{
		Preconditions:      &metav1.Preconditions{UID: &pod.UID},
		GracePeriodSeconds: new(int64(1)),
	}
	return client.IgnoreNotFound(c.CoreV1().Pods(pod.Namespace).Delete(ctx, pod.Name, options))
}

// Patch sends a strategic merge patch, which fails if another ReplicaSet has taken the name.
func (c *Cluster) Patch(ctx context.Context, rs *appsv1.ReplicaSet, patch manifest.Object) (*appsv1.ReplicaSet, error) {
	manifest.Ensure(patch, "metadata")["uid"] = rs.UID
	replicaSets := c.AppsV1().ReplicaSets(rs.Namespace)
	return replicaSets.Patch(ctx, rs.Name, types.StrategicMergePatchType, manifest.JSON(patch), metav1.PatchOptions{})
}

// PatchPod is like Patch, for a pod or one of its subresources.
func (c *Cluster) PatchPod(
	ctx context.Context, pod *corev1.Pod, patch manifest.Object, subresource ...string,
) (*corev1.Pod, error) {
	manifest.Ensure(patch, "metadata")["uid"] = pod.UID
	body := manifest.JSON(patch)
	pods := c.CoreV1().Pods(pod.Namespace)
	return pods.Patch(ctx, pod.Name, types.StrategicMergePatchType, body, metav1.PatchOptions{}, subresource...)
}

// Owner returns a reference to a ReplicaSet as the controller.
func Owner(rs *appsv1.ReplicaSet) metav1.OwnerReference {
	return *metav1.NewControllerRef(rs, replicaSetKind)
}

// AnnotationsPatch returns a patch that sets annotations.
func AnnotationsPatch(annotations map[string]string) manifest.Object {
	return manifest.Object{"metadata": manifest.Object{"annotations": annotations}}
}

// RemoveGatePatch returns a patch of a pod spec that removes the server's gate, and leaves any others.
func RemoveGatePatch() manifest.Object {
	return manifest.Object{"schedulingGates": []manifest.Object{{"name": apis.SchedulingGate, "$patch": "delete"}}}
}
