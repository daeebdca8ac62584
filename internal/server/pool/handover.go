package pool

import (
	"context"
	"errors"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

var errNoLongerReady = errors.New("its pod is no longer ready")

// prepare reserves a member, gives its pod the request's size and network, arms it, and runs the startup. The size
// comes first, because a member that knows nothing of the sandbox can still go back to its pool.
func (c *Claimer) prepare(ctx context.Context, try *attempt, request *Request, to *appsv1.ReplicaSet) error {
	if err := c.checkSize(ctx, try.member, request); err != nil {
		return err
	}
	if err := c.reserve(ctx, try, to); err != nil {
		return err
	}
	if err := c.resizeReserved(ctx, try, request); err != nil {
		return err
	}
	if to.Labels[apis.LabelNetwork] != try.Labels[apis.LabelNetwork] {
		request.isNarrowed = true
		if err := c.Fence.Switch(ctx, to, try.pod(), request.Pools[0].Engine().RequiresNetworkPolicy()); err != nil {
			return err
		}
	}
	if err := c.Armer.ArmMember(ctx, to, try.pod(), request.Startup); err != nil {
		return err
	}
	if !request.Startup.Needed() {
		return nil
	}
	return c.Armer.RunStartup(ctx, to, try.pod(), request.Startup)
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
		return errors.Join(errNoLongerReady, deleteErr)
	}
	return nil
}

// handOverPatch gives a member's pod the labels, annotations and owner of a sandbox's pod.
func handOverPatch(m member, to *appsv1.ReplicaSet) manifest.Object {
	annotations := replaceKeys(m.Spec.Template.Annotations, to.Spec.Template.Annotations)
	annotations[apis.AnnotationStarted] = kube.MainStatus(m.pod()).ContainerID
	metadata := manifest.Object{
		"labels":        replaceKeys(m.Spec.Template.Labels, to.Spec.Template.Labels),
		"annotations":   annotations,
		"managedFields": noManagedFields,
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
