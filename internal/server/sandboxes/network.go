package sandboxes

import (
	"context"
	"errors"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/retry"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/kube"
)

// Narrowing returns what the sandbox's caller has taken away from its template's network, or nil.
func (s *Sandbox) Narrowing() *apis.Narrowing {
	return apis.PrerequisitesOf(s.Object.Annotations).Narrowing
}

// SetNetwork replaces the narrowing of a sandbox that Get has returned. It returns once the new rules are in force.
func (s *Service) SetNetwork(ctx context.Context, found *Sandbox, narrowing apis.Narrowing) error {
	if found.Object.Annotations[apis.AnnotationTeam] == "" {
		return finding.Errorf(network.RuleNarrowing, "the sandbox was made from a stub, whose template sets its network").
			Hintf("change the template").
			List().Err()
	}
	eng := s.Library.Store.Current().WithContext(ctx)
	var rs *appsv1.ReplicaSet
	err := retry.RetryOnConflict(retry.DefaultBackoff, func() (err error) {
		rs, err = s.storeNarrowing(ctx, eng, found.Object, narrowing)
		return err
	})
	if err != nil {
		return err
	}
	var errs []error
	for _, pod := range s.Cluster.Pods(ctx, rs) {
		errs = append(errs, s.Claimer.Fence.Switch(ctx, rs, pod, eng.RequiresNetworkPolicy()))
		// The daemon gives its commands the way to the proxy, or stops doing so.
		if kube.IsReady(pod) {
			errs = append(errs, s.Claimer.Armer.Arm(ctx, rs, pod))
		}
	}
	return errors.Join(errs...)
}

// storeNarrowing fails with a conflict if the sandbox changes meanwhile.
func (s *Service) storeNarrowing(
	ctx context.Context, eng *engine.Engine, known *appsv1.ReplicaSet, narrowing apis.Narrowing,
) (*appsv1.ReplicaSet, error) {
	replicaSets := s.Cluster.AppsV1().ReplicaSets(known.Namespace)
	whole, err := replicaSets.Get(ctx, known.Name, metav1.GetOptions{})
	if err != nil {
		return nil, err
	}
	if whole.UID != known.UID {
		return nil, ErrNotFound
	}
	changed, err := runtime.DefaultUnstructuredConverter.ToUnstructured(whole)
	if err != nil {
		return nil, err
	}
	var current *apis.Network
	if rules, ok := s.Library.Networks()[apis.PrerequisitesOf(whole.Annotations).NetworkKey]; ok {
		current = &rules.Network
	}
	if findings := eng.Narrow(changed, narrowing, current); findings != nil {
		return nil, findings.Err()
	}
	// This merge patch has the resource version, and replaces the one list that may have changed.
	template := manifest.Map(changed, "spec", "template")
	podSpec := manifest.Object{"initContainers": manifest.Get(template, "spec", "initContainers")}
	patch := manifest.Object{
		"metadata": changed["metadata"],
		"spec":     manifest.Object{"template": manifest.Object{"metadata": template["metadata"], "spec": podSpec}},
	}
	return replicaSets.Patch(ctx, whole.Name, types.MergePatchType, manifest.JSON(patch), metav1.PatchOptions{})
}
