package pool

import (
	"context"
	"errors"
	"maps"

	"golang.org/x/sync/errgroup"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// Most claims have nothing to do in the pod that takes time. Such a claim needs no reservation, and makes one write
// before its reply. The pod gets its labels after that.

// needsNoPreparing reports whether a member's pod already is what a sandbox needs, but for its token and its labels.
func (m member) needsNoPreparing(request *Request, to *appsv1.ReplicaSet) bool {
	hasWork := request.Startup.Needed() || request.Files != nil || !request.Size.IsRequestedBy(m.pod()) ||
		to.Labels[apis.LabelNetwork] != m.Labels[apis.LabelNetwork] ||
		apis.EnvdModeOf(to.Annotations) == apis.EnvdExternal
	// FinishHandOver does not know the member, and so could not remove a key that only the member's pod has.
	from := m.Spec.Template
	return !hasWork && hasKeysOf(to.Spec.Template.Labels, from.Labels) &&
		hasKeysOf(to.Spec.Template.Annotations, from.Annotations)
}

func hasKeysOf(sandbox, member map[string]string) bool {
	for key := range member {
		if _, has := sandbox[key]; !has && key != apis.AnnotationPool {
			return false
		}
	}
	return true
}

func (c *Claimer) relabelAtOnce(
	ctx context.Context, try *attempt, request *Request, wanted *appsv1.ReplicaSet,
) (*appsv1.ReplicaSet, error) {
	m := try.member
	pool := m.Annotations[apis.AnnotationPool]
	var sight errgroup.Group
	var relabelled *appsv1.ReplicaSet
	err := c.bursts.inTurn(ctx, pool, func() (err error) {
		// The cache may be behind, so the pod is read too. That takes less time than the write beside it.
		sight.Go(func() error { return c.checkPodIsReady(ctx, m.pod()) })
		try.reservation = newReservation(ctx, try, wanted)
		relabelled, err = c.becomeSandbox(ctx, m, "", request, wanted)
		return err
	})
	if isFailedComparison(err) || apierrors.IsNotFound(err) {
		return nil, errTaken
	}
	if err != nil {
		return nil, err
	}
	if err = sight.Wait(); err == nil {
		err = c.Armer.ArmMember(ctx, wanted, m.pod(), request.Startup)
	}
	if err != nil {
		return nil, errors.Join(err, c.takeBack(ctx, try))
	}
	go func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
		defer cancel()
		c.bursts.awaitEnd(ctx, pool)
		_ = c.FinishHandOver(ctx, wanted, m.pod()) // If this fails, the leader does it.
	}()
	return relabelled, nil
}

func (c *Claimer) checkPodIsReady(ctx context.Context, cached *corev1.Pod) error {
	pod, err := kube.RetryTransient(ctx, func() (*corev1.Pod, error) {
		return c.Cluster.CoreV1().Pods(cached.Namespace).Get(ctx, cached.Name, metav1.GetOptions{})
	})
	if apierrors.IsNotFound(err) || err == nil && !kube.IsReady(pod) {
		return errNoLongerReady
	}
	return err
}

// takeBack makes a sandbox that nobody has been told of a reserved member again, so that it can be discarded as one.
func (c *Claimer) takeBack(ctx context.Context, try *attempt) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), discardTimeout)
	defer cancel()
	annotations := maps.Clone(try.Annotations)
	annotations[apis.AnnotationClaim] = try.reservation
	_, err := c.compareAndSwap(
		ctx,
		try.member,
		set("/metadata/labels", try.Labels),
		set("/metadata/annotations", annotations),
	)
	return err
}

// FinishHandOver gives the labels and annotations of a sandbox's pod to one that is still marked as a member's. The
// ReplicaSet must be whole, not from the cache.
func (c *Claimer) FinishHandOver(ctx context.Context, rs *appsv1.ReplicaSet, pod *corev1.Pod) error {
	labels := maps.Clone(rs.Spec.Template.Labels)
	delete(labels, apis.LabelNetwork) // The caller may have changed it since.
	annotations := replaceKeys(map[string]string{apis.AnnotationPool: ""}, rs.Spec.Template.Annotations)
	annotations[apis.AnnotationStarted] = kube.MainStatus(pod).ContainerID
	metadata := manifest.Object{"labels": labels, "annotations": annotations, "managedFields": noManagedFields}
	_, err := c.Cluster.PatchPod(ctx, pod, manifest.Object{"metadata": metadata})
	return err
}
