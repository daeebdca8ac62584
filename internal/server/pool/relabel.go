package pool

import (
	"context"
	"errors"
	"maps"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// ErrCannotRelabel means that the sandbox's name or selector differs from the member's. Neither can be changed.
var ErrCannotRelabel = errors.New("the member cannot be relabelled")

// Relabel claims a member, and turns its ReplicaSet into the sandbox that render returns for the member's ID. Until
// the write that does so, the member is at most reserved. So if the server stops halfway, the pool deletes what is
// left.
func (c *Claimer) Relabel(
	ctx context.Context, request Request, render func(id string) (manifest.Object, error),
) (*appsv1.ReplicaSet, error) {
	var relabelled *appsv1.ReplicaSet
	err := c.tryMembers(ctx, &request, func(ctx context.Context, try *attempt) error {
		wanted, err := renderFor(try.member, render)
		if err != nil {
			return refusedError{err}
		}
		request.setOrigin(kube.OriginOf(wanted))
		if try.needsNoPreparing(&request, wanted) {
			relabelled, err = c.relabelAtOnce(ctx, try, &request, wanted)
		} else {
			relabelled, err = c.relabelMember(ctx, try, &request, wanted)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return relabelled, nil
}

// renderFor returns the sandbox that a member would become.
func renderFor(m member, render func(id string) (manifest.Object, error)) (*appsv1.ReplicaSet, error) {
	object, err := render(m.Labels[apis.LabelID])
	if err != nil {
		return nil, err
	}
	wanted := &appsv1.ReplicaSet{}
	if err := runtime.DefaultUnstructuredConverter.FromUnstructured(object, wanted); err != nil {
		return nil, err
	}
	if wanted.Name != m.Name || !equality.Semantic.DeepEqual(wanted.Spec.Selector, m.Spec.Selector) {
		return nil, ErrCannotRelabel
	}
	wanted.Namespace = m.Namespace
	wanted.UID = m.UID
	return wanted, nil
}

func (c *Claimer) relabelMember(
	ctx context.Context, try *attempt, request *Request, wanted *appsv1.ReplicaSet,
) (*appsv1.ReplicaSet, error) {
	m := try.member
	if err := c.prepare(ctx, try, request, wanted); err != nil {
		return nil, err
	}
	if err := c.handOver(ctx, m, wanted); err != nil {
		return nil, err
	}
	return c.becomeSandbox(ctx, m, try.reservation, request, wanted)
}

// becomeSandbox is the write after which a member is the caller's for good. The member must have the given claim.
func (c *Claimer) becomeSandbox(
	ctx context.Context, m member, claim string, request *Request, wanted *appsv1.ReplicaSet,
) (*appsv1.ReplicaSet, error) {
	maps.Copy(wanted.Annotations, WarmAnnotations(m.Annotations[apis.AnnotationPool], request.Startup))
	wanted.Annotations[apis.AnnotationCreated] = apis.FormatTime(time.Now())
	relabelled, err := c.compareAndSwap(ctx, m,
		expectAnnotation(apis.AnnotationClaim, claim),
		set("/metadata/labels", wanted.Labels),
		set("/metadata/annotations", wanted.Annotations),
		set("/metadata/ownerReferences", wanted.OwnerReferences),
		set("/spec/template", wanted.Spec.Template),
		set(managedFieldsPath, noManagedFields),
	)
	if !isFailedComparison(err) {
		return relabelled, err
	}
	// An earlier try of this write may have gone through, and only its reply was lost.
	latest, getErr := c.Cluster.AppsV1().ReplicaSets(m.Namespace).Get(ctx, m.Name, metav1.GetOptions{})
	if getErr != nil || !isOfSameRequest(latest, wanted) {
		return nil, err
	}
	return latest, nil
}

func isOfSameRequest(a, b *appsv1.ReplicaSet) bool {
	isSame := func(key string) bool { return a.Annotations[key] == b.Annotations[key] }
	return kube.IsSandbox(a) && isSame(apis.AnnotationReservation) && isSame(apis.AnnotationCreated)
}

// WarmAnnotations returns the annotations of a sandbox that started warm.
func WarmAnnotations(pool string, startup apis.Startup) map[string]string {
	annotations := map[string]string{
		apis.AnnotationStart:  apis.StartWarm,
		apis.AnnotationReason: "claimed from pool " + pool,
	}
	if startup.Command != "" || len(startup.Env) > 0 {
		annotations[apis.AnnotationStartup] = string(manifest.JSON(startup))
	}
	return annotations
}
