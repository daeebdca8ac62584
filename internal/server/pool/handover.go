package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

const resizePollInterval = 5 * time.Millisecond

// prepare arms a member's pod for a sandbox, gives it the request's size, and then runs the startup.
func (c *Claimer) prepare(ctx context.Context, pod *corev1.Pod, request Request, to *appsv1.ReplicaSet) error {
	if err := c.Armer.ArmMember(ctx, to, pod, request.Startup); err != nil {
		return err
	}
	if !request.Size.IsRequestedBy(pod) {
		if err := c.resize(ctx, pod, request.Size); err != nil {
			return fmt.Errorf("resizing: %w", err)
		}
	}
	if !request.Startup.Needed() {
		return nil
	}
	return c.Armer.RunStartup(ctx, to, pod, request.Startup)
}

// resize returns once the pod runs at the given size.
func (c *Claimer) resize(ctx context.Context, pod *corev1.Pod, size kube.Size) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	_, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return c.Cluster.Resize(ctx, pod, size) })
	if err != nil {
		return err
	}
	return wait.PollUntilContextCancel(ctx, resizePollInterval, false, func(ctx context.Context) (bool, error) {
		return isResized(c.Cluster.Pod(ctx, pod), size)
	})
}

// isResized reports whether a resize is done. It returns an error if waiting would not help. The pod may be nil.
func isResized(pod *corev1.Pod, size kube.Size) (bool, error) {
	if pod == nil || pod.DeletionTimestamp != nil {
		return false, kube.ErrPodDeleted
	}
	if problem := kube.ResizeProblem(pod); problem != "" {
		return false, errors.New(problem)
	}
	return size.IsAppliedTo(pod), nil
}

// handOver makes a member's pod a sandbox's pod, in one write.
func (c *Claimer) handOver(ctx context.Context, m member, to *appsv1.ReplicaSet) error {
	patch := handOverPatch(m, to)
	pod, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return c.Cluster.PatchPod(ctx, m.pod(), patch) })
	if err != nil {
		return fmt.Errorf("handing its pod over: %w", err)
	}
	// The cache may have been behind, so this reply is the first sure sight of the pod.
	if !kube.IsReady(pod) {
		deleteErr := c.Cluster.DeletePod(ctx, pod)
		return errors.Join(errors.New("its pod is no longer ready"), deleteErr)
	}
	return nil
}

// handOverPatch gives a member's pod the labels, annotations and owner of a sandbox's pod.
func handOverPatch(m member, to *appsv1.ReplicaSet) manifest.Object {
	annotations := replaceKeys(m.Spec.Template.Annotations, to.Spec.Template.Annotations)
	annotations[apis.AnnotationStarted] = kube.MainStatus(m.pod()).ContainerID
	metadata := manifest.Object{
		"labels":      replaceKeys(m.Spec.Template.Labels, to.Spec.Template.Labels),
		"annotations": annotations,
	}
	if to.UID != m.UID {
		removeMember := manifest.Object{"uid": m.UID, "$patch": "delete"}
		metadata["ownerReferences"] = []any{kube.Owner(to), removeMember}
	}
	return manifest.Object{"metadata": metadata}
}

// replaceKeys returns a merge patch from one map to another. It leaves the keys that others have added.
func replaceKeys(from, to map[string]string) manifest.Object {
	patch := make(manifest.Object, len(to)+1)
	for key := range from {
		patch[key] = nil
	}
	for key, value := range to {
		patch[key] = value
	}
	return patch
}
