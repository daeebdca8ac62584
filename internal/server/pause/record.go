package pause

import (
	"context"
	"errors"
	"maps"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
)

// errChanged means that a sandbox was asked for something else while a step was being taken.
var errChanged = errors.New("the sandbox has changed")

// change is a patch of a sandbox's ReplicaSet.
type change manifest.Object

// enter returns the change that starts a phase.
func enter(pause apis.Pause) change {
	pause.Since = time.Now()
	pause.Problem = kube.TruncateMessage(pause.Problem)
	return keep(pause)
}

// keep returns the change that records a pause as it is.
func keep(pause apis.Pause) change {
	return change{}.annotate(apis.AnnotationPause, string(manifest.JSON(pause)))
}

func (c change) annotate(key, value string) change {
	manifest.Ensure(c, "metadata", "annotations")[key] = value
	return c
}

func (c change) remove(key string) change {
	manifest.Ensure(c, "metadata", "annotations")[key] = nil
	return c
}

func (c change) scale(replicas int) change {
	manifest.Ensure(c, "spec")["replicas"] = replicas
	return c
}

// giveFiles records what each new container of a sandbox gets, and pins its pods to the image that the files fit.
func (c change) giveFiles(rs *appsv1.ReplicaSet, files apis.Files) change {
	main := manifest.TypedMainContainer(&rs.Spec.Template.Spec)
	maps.Copy(manifest.Ensure(c, "spec", "template", "spec"), sandbox.PinPatch(main.Name, files.Base))
	return c.annotate(apis.AnnotationFiles, string(manifest.JSON(files)))
}

// releasePod takes the replicas away. The gate keeps a pod from running if someone scales the ReplicaSet up, and has
// package lifecycle start the next pod as it starts a new sandbox's.
func (c change) releasePod() change {
	gates := []corev1.PodSchedulingGate{{Name: apis.SchedulingGate}}
	manifest.Ensure(c, "spec", "template", "spec")["schedulingGates"] = gates
	return c.scale(0)
}

// writeIfUnchanged fails with a conflict if the ReplicaSet has been written since it was read.
func (c change) writeIfUnchanged(
	ctx context.Context, cluster *kube.Cluster, rs *appsv1.ReplicaSet,
) (*appsv1.ReplicaSet, error) {
	manifest.Ensure(c, "metadata")["resourceVersion"] = rs.ResourceVersion
	return cluster.Patch(ctx, rs, c)
}

// record writes a change, unless the sandbox's pause or its request has changed since it was read. Other writes, such
// as those of its status, must not undo a step that took minutes.
func (r *Reconciler) record(ctx context.Context, s subject, c change) (written *appsv1.ReplicaSet, err error) {
	latest := s.rs
	err = retry.RetryOnConflict(retry.DefaultRetry, func() error {
		var writeErr error
		written, writeErr = c.writeIfUnchanged(ctx, r.Cluster, latest)
		if !apierrors.IsConflict(writeErr) {
			return writeErr
		}
		latest, err = r.Cluster.AppsV1().ReplicaSets(s.rs.Namespace).Get(ctx, s.rs.Name, metav1.GetOptions{})
		if err != nil {
			return err
		}
		if !isSamePause(s.rs, latest) {
			return errChanged
		}
		return writeErr
	})
	return written, err
}

func isSamePause(a, b *appsv1.ReplicaSet) bool {
	same := func(key string) bool { return a.Annotations[key] == b.Annotations[key] }
	return a.UID == b.UID && same(apis.AnnotationPause) && same(apis.RequestPaused)
}
