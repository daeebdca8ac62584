package lifecycle

import (
	"context"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
)

// outcome is how a claim ended.
type outcome struct {
	uid types.UID
	// annotations are for the sandbox, and nil once they are written.
	annotations map[string]string
	// pod is the warm one, or nil.
	pod *corev1.Pod
	// spent are the members to delete.
	spent []*appsv1.ReplicaSet
}

// start finds a gated sandbox its pod, warm or cold, and opens the gate.
func (r *Reconciler) start(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) error {
	if err := r.Network.Ensure(ctx, rs.Namespace, apis.PrerequisitesOf(rs.Annotations)); err != nil {
		return err
	}
	key := client.ObjectKeyFromObject(rs)
	found, _ := r.outcomes.Load(key)
	o, known := found.(*outcome)
	if !known || o.uid != rs.UID {
		o = r.claim(ctx, rs, s)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // The server is stopping, and the next leader decides.
		}
		r.outcomes.Store(key, o)
	} else if o.annotations == nil {
		return nil // It is done, and the cache is behind.
	}
	spec, err := r.storage(ctx, rs, o.pod)
	if err != nil {
		return err
	}
	// The members go first: while the gate is shut, a new leader knows to look for them.
	for _, member := range o.spent {
		if err := r.Cluster.Delete(ctx, member, false); err != nil {
			return fmt.Errorf("deleting member %s: %w", member.Name, err)
		}
	}
	patch := kube.AnnotationsPatch(o.annotations)
	manifest.Ensure(patch, "spec", "template")["spec"] = spec
	if _, err := r.Cluster.Patch(ctx, rs, patch); err != nil {
		return fmt.Errorf("opening the gate: %w", err)
	}
	reason := map[string]string{apis.StartWarm: "WarmStart", apis.StartCold: "ColdStart"}[o.annotations[apis.AnnotationStart]]
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, reason, "%s", o.annotations[apis.AnnotationReason])
	r.outcomes.Store(key, &outcome{uid: rs.UID})
	return nil
}

// storage sees to a sandbox's claims, and returns the patch of its pod spec that opens the gate.
func (r *Reconciler) storage(ctx context.Context, rs *appsv1.ReplicaSet, warmPod *corev1.Pod) (manifest.Object, error) {
	spec := kube.RemoveGatePatch()
	if warmPod == nil {
		return spec, r.makeClaims(ctx, rs)
	}
	volumes, err := r.inheritClaims(ctx, rs, warmPod)
	if volumes != nil {
		spec["volumes"] = volumes
	}
	return spec, err
}

func (r *Reconciler) claim(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) *outcome {
	o, key := &outcome{uid: rs.UID}, rs.Annotations[apis.AnnotationDemand]
	cold := func(reason string) *outcome {
		o.annotations = map[string]string{apis.AnnotationStart: apis.StartCold, apis.AnnotationReason: kube.TruncateMessage(reason)}
		return o
	}
	if rs.Annotations[apis.AnnotationStart] != apis.StartWarm {
		return cold(rs.Annotations[apis.AnnotationReason])
	}
	// Other webhooks, or a new configuration, may have changed the answer since admission.
	verdict := engine.StartPlan{Reason: "the template no longer has a pool"}
	if p := r.Library.Pools()[key]; p != nil {
		object, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
		verdict = engine.PlanStartOfSandbox(p.Engine(), p.Entry, s, rs.Namespace, object)
	}
	// An earlier leader may have got part of the way. What it did in a member is not known, so that one is spent.
	o.spent = r.Claimer.Reserved(ctx, verdict.Pools, rs)
	for _, pod := range r.Cluster.Pods(ctx, rs) {
		if !kube.IsGated(&pod.Spec) {
			o.pod, o.annotations = pod, pool.WarmAnnotations(key, verdict.Startup)
			return o
		}
	}
	if len(verdict.Pools) == 0 {
		return cold(verdict.Reason)
	}
	pod, member, err := r.Claimer.Move(ctx, pool.Request{StartPlan: verdict, Size: kube.SizeOf(&rs.Spec.Template.Spec), Env: s.EnvVars}, rs)
	if err != nil {
		return cold(err.Error())
	}
	o.pod, o.annotations, o.spent = pod, pool.WarmAnnotations(r.Cluster.PoolOf(member), verdict.Startup), append(o.spent, member)
	return o
}
