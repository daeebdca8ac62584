package pool

import (
	"context"
	"errors"
	"maps"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"helm-sandbox/internal/cluster"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
)

// ErrUnlike means that the sandbox's name or selector is not the member's, and neither can change.
var ErrUnlike = errors.New("the member cannot be relabelled")

// Relabel makes a member itself the sandbox that render gives for the member's ID. Until the last
// write it is only reserved, so a claimer that dies leaves nothing that the pool will not clear.
func (c *Claimer) Relabel(ctx context.Context, w Want, render func(id string) (manifest.Object, error)) (rs *appsv1.ReplicaSet, err error) {
	err = c.each(ctx, w, func(ctx context.Context, m member) error {
		object, err := render(m.Labels[sandbox.LabelID])
		next := &appsv1.ReplicaSet{}
		if err == nil {
			err = runtime.DefaultUnstructuredConverter.FromUnstructured(object, next)
		}
		if err == nil && (next.Name != m.Name || !equality.Semantic.DeepEqual(next.Spec.Selector, m.Spec.Selector)) {
			err = ErrUnlike
		}
		if err != nil {
			return refusal{err}
		}
		reservation, err := c.reserve(ctx, m, nil)
		if err == nil {
			err = c.prepare(ctx, m.pods[0], w)
		}
		if next.UID = m.UID; err == nil {
			err = c.handOver(ctx, m, next)
		}
		if err != nil {
			return err
		}
		maps.Copy(next.Annotations, Claimed(m.Annotations[sandbox.AnnotationPool], w.Startup))
		next.Annotations[sandbox.AnnotationCreated] = sandbox.Stamp(time.Now())
		rs, err = c.swap(ctx, m, test(sandbox.AnnotationClaim, reservation),
			operation{"add", "/metadata/labels", next.Labels}, operation{"add", "/metadata/annotations", next.Annotations},
			operation{"add", "/spec/template", next.Spec.Template})
		if apierrors.IsInvalid(err) {
			// A try whose answer was lost may have gone through.
			if latest, errGet := c.Cluster.AppsV1().ReplicaSets(m.Namespace).Get(ctx, m.Name, metav1.GetOptions{}); errGet == nil && cluster.IsSandbox(latest) {
				rs, err = latest, nil
			}
		}
		return err
	})
	return rs, err
}

// Claimed returns the annotations of a sandbox that started warm.
func Claimed(pool string, startup sandbox.Startup) map[string]string {
	annotations := map[string]string{sandbox.AnnotationStart: sandbox.Warm, sandbox.AnnotationReason: "claimed from pool " + pool}
	if startup.Command != "" {
		annotations[sandbox.AnnotationStartup] = string(manifest.JSON(startup))
	}
	return annotations
}
