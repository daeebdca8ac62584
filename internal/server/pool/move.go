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
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// Move puts a warm pod under a ReplicaSet whose own pod waits at the gate, and returns it and the member
// that it came from. The ReplicaSet controller, with one pod too many, then deletes the one that waits.
func (c *Claimer) Move(ctx context.Context, w Request, to *appsv1.ReplicaSet) (pod *corev1.Pod, from *appsv1.ReplicaSet, err error) {
	// With nobody left to hand it to, no further member must be spent.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go wait.UntilWithContext(ctx, func(ctx context.Context) {
		if latest := c.Cluster.ReplicaSet(ctx, to.Namespace, to.Name); latest == nil || latest.UID != to.UID {
			cancel()
		}
	}, 20*time.Millisecond)
	err = c.each(ctx, w, func(ctx context.Context, m member) error {
		if _, err := c.reserve(ctx, m, to); err != nil {
			return err
		}
		if err := c.prepare(ctx, m.pods[0], w); err != nil {
			return err
		}
		pod, from = m.pods[0], m.ReplicaSet
		return c.handOver(ctx, m, to)
	})
	return pod, from, err
}

// handOver gives a member's pod the labels, annotations and owner of a sandbox's pod, in one write.
func (c *Claimer) handOver(ctx context.Context, m member, to *appsv1.ReplicaSet) error {
	pod, was, next := m.pods[0], &m.Spec.Template, &to.Spec.Template
	meta := manifest.Object{"labels": replacing(was.Labels, next.Labels), "annotations": replacing(was.Annotations, next.Annotations)}
	manifest.Map(meta, "annotations")[apis.AnnotationStarted] = kube.MainStatus(pod).ContainerID
	if to.UID != m.UID {
		meta["ownerReferences"] = []any{kube.Owner(to), manifest.Object{"uid": m.UID, "$patch": "delete"}}
	}
	moved, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) { return c.Cluster.PatchPod(ctx, pod, manifest.Object{"metadata": meta}) })
	if err != nil {
		return fmt.Errorf("handing its pod over: %w", err)
	}
	// The answer is the first sure sight of the pod; the cache may have been behind.
	if !kube.IsReady(moved) {
		return errors.Join(errors.New("its pod is no longer ready"), c.Cluster.DeletePod(ctx, moved))
	}
	return nil
}

// replacing returns a merge patch from one map to another, which leaves the keys that others have added.
func replacing(was, next map[string]string) manifest.Object {
	patch := make(manifest.Object, len(next)+1)
	for key := range was {
		patch[key] = nil
	}
	for key, value := range next {
		patch[key] = value
	}
	return patch
}

// Reserved lists the members that are, or were, being claimed for a ReplicaSet.
func (c *Claimer) Reserved(ctx context.Context, pools []*engine.Pool, rs *appsv1.ReplicaSet) (found []*appsv1.ReplicaSet) {
	for _, p := range pools {
		for _, m := range members(ctx, c.Cluster, p.Key, p.Revision) {
			if m.claim.UID == string(rs.UID) {
				found = append(found, m.ReplicaSet)
			}
		}
	}
	return found
}
