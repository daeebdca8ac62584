package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

const (
	// startPatience is how long a pod may take to become ready.
	startPatience = 5 * time.Minute
	// lease is how long a sandbox outlives the replica that was making it.
	lease = 15 * time.Second
)

// ErrNotStarted is the failure of a sandbox that was admitted.
var ErrNotStarted = errors.New("the sandbox did not start, and was removed")

func (p *Service) launch(ctx context.Context, object manifest.Object) (*Sandbox, error) {
	manifest.Map(object, "metadata", "annotations")[apis.AnnotationUnconfirmed] = apis.FormatTime(time.Now().Add(lease))
	rs, err := p.Cluster.Create(ctx, object)
	if err != nil {
		return nil, fmt.Errorf("creating the sandbox: %w", err)
	}
	var confirmed *appsv1.ReplicaSet
	if err = p.await(ctx, rs); err == nil {
		annotations := manifest.Object{apis.AnnotationUnconfirmed: nil, apis.AnnotationCreated: apis.FormatTime(time.Now())}
		confirmed, err = kube.RetryTransient(ctx, func() (*appsv1.ReplicaSet, error) {
			return p.Cluster.Patch(ctx, rs, manifest.Object{"metadata": manifest.Object{"annotations": annotations}})
		})
	}
	if err == nil {
		if s := ready(confirmed); s != nil {
			return s, nil
		}
		err = errors.New("it was deleted")
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lease)
	defer cancel()
	_ = p.Cluster.Delete(ctx, rs, false) // Should this fail, the lease runs out.
	return nil, fmt.Errorf("%w: %w", ErrNotStarted, err)
}

// await returns once the sandbox has a ready pod, and renews its lease meanwhile.
func (p *Service) await(ctx context.Context, rs *appsv1.ReplicaSet) error {
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	look, renew := time.NewTicker(10*time.Millisecond), time.NewTicker(lease/3)
	defer look.Stop()
	defer renew.Stop()
	for seen, trouble := false, ""; ; {
		select {
		case <-ctx.Done():
			return errors.New(cmp.Or(trouble, "its pod did not become ready within "+startPatience.String()))
		case <-renew.C:
			if _, err := p.Cluster.Patch(ctx, rs, kube.AnnotationsPatch(map[string]string{apis.AnnotationUnconfirmed: apis.FormatTime(time.Now().Add(lease))})); err != nil && !kube.IsTransient(err) {
				return err
			}
		case <-look.C:
		}
		latest := p.Cluster.ReplicaSet(ctx, rs.Namespace, rs.Name)
		if latest == nil || latest.UID != rs.UID {
			if seen {
				return errors.New("it was deleted")
			}
			continue
		}
		pods := p.Cluster.Pods(ctx, latest)
		if seen = true; slices.ContainsFunc(pods, kube.IsReady) && !kube.IsGated(&latest.Spec.Template.Spec) {
			return nil
		}
		// An autoscaler may yet bring a node. Other trouble will not pass in a caller's time.
		if trouble = kube.StartProblem(latest, pods); trouble != "" && !strings.HasPrefix(trouble, corev1.PodReasonUnschedulable) {
			return errors.New(trouble)
		}
	}
}
