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

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// ErrCannotRelabel means that the sandbox's name or selector is not the member's, and neither can change.
var ErrCannotRelabel = errors.New("the member cannot be relabelled")

// Relabel makes a member itself the sandbox that render gives for the member's ID. Until the last
// write it is only reserved, so a claimer that dies leaves nothing that the pool will not clear.
func (c *Claimer) Relabel(ctx context.Context, w Request, render func(id string) (manifest.Object, error)) (rs *appsv1.ReplicaSet, err error) {
	err = c.each(ctx, w, func(ctx context.Context, m member) error {
		object, err := render(m.Labels[apis.LabelID])
		next := &appsv1.ReplicaSet{}
		if err == nil {
			err = runtime.DefaultUnstructuredConverter.FromUnstructured(object, next)
		}
		if err == nil && (next.Name != m.Name || !equality.Semantic.DeepEqual(next.Spec.Selector, m.Spec.Selector)) {
			err = ErrCannotRelabel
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
		maps.Copy(next.Annotations, WarmAnnotations(m.Annotations[apis.AnnotationPool], w.Startup))
		next.Annotations[apis.AnnotationCreated] = apis.FormatTime(time.Now())
		rs, err = c.swap(ctx, m, test(apis.AnnotationClaim, reservation),
			operation{"add", "/metadata/labels", next.Labels}, operation{"add", "/metadata/annotations", next.Annotations},
			operation{"add", "/spec/template", next.Spec.Template})
		if apierrors.IsInvalid(err) {
			// A try whose answer was lost may have gone through.
			if latest, errGet := c.Cluster.AppsV1().ReplicaSets(m.Namespace).Get(ctx, m.Name, metav1.GetOptions{}); errGet == nil && kube.IsSandbox(latest) {
				rs, err = latest, nil
			}
		}
		return err
	})
	return rs, err
}

// WarmAnnotations returns the annotations of a sandbox that started warm.
func WarmAnnotations(pool string, startup apis.Startup) map[string]string {
	annotations := map[string]string{apis.AnnotationStart: apis.StartWarm, apis.AnnotationReason: "claimed from pool " + pool}
	if startup.Command != "" {
		annotations[apis.AnnotationStartup] = string(manifest.JSON(startup))
	}
	return annotations
}
