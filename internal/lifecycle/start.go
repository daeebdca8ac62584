package lifecycle

import (
	"context"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/cluster"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/pool"
	"helm-sandbox/internal/sandbox"
	"helm-sandbox/internal/warm"
)

// outcome is how a claim ended.
type outcome struct {
	uid types.UID
	// annotations are for the sandbox, and nil once they are written.
	annotations map[string]string
	// spent are the members to delete.
	spent []*appsv1.ReplicaSet
}

// start finds a gated sandbox its pod, warm or cold, and opens the gate.
func (r *Reconciler) start(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) error {
	if err := r.Library.Ready(nil); err != nil {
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
	// The members go first: while the gate is shut, a new leader knows to look for them.
	for _, member := range o.spent {
		if err := r.Cluster.Delete(ctx, member, false); err != nil {
			return fmt.Errorf("deleting member %s: %w", member.Name, err)
		}
	}
	patch := cluster.Annotate(o.annotations)
	manifest.Ensure(patch, "spec", "template")["spec"] = cluster.Ungate()
	if _, err := r.Cluster.Patch(ctx, rs, patch); err != nil {
		return fmt.Errorf("opening the gate: %w", err)
	}
	reason := map[string]string{sandbox.Warm: "WarmStart", sandbox.Cold: "ColdStart"}[o.annotations[sandbox.AnnotationStart]]
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, reason, "%s", o.annotations[sandbox.AnnotationReason])
	r.outcomes.Store(key, &outcome{uid: rs.UID})
	return nil
}

func (r *Reconciler) claim(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) *outcome {
	o, key := &outcome{uid: rs.UID}, rs.Annotations[sandbox.AnnotationDemand]
	cold := func(reason string) *outcome {
		o.annotations = map[string]string{sandbox.AnnotationStart: sandbox.Cold, sandbox.AnnotationReason: cluster.Note(reason)}
		return o
	}
	if rs.Annotations[sandbox.AnnotationStart] != sandbox.Warm {
		return cold(rs.Annotations[sandbox.AnnotationReason])
	}
	// Other webhooks, or a new configuration, may have changed the answer since admission.
	verdict := warm.Verdict{Reason: "the template no longer has a pool"}
	if p := r.Library.Pools()[key]; p != nil {
		object, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
		verdict = warm.Check(p.Engine(), p.Entry, s, rs.Namespace, object)
	}
	// An earlier leader may have got part of the way. What it did in a member is not known, so that one is spent.
	o.spent = r.Claimer.Reserved(ctx, verdict.Pools, rs)
	if slices.ContainsFunc(r.Cluster.Pods(ctx, rs), func(pod *corev1.Pod) bool { return !cluster.Gated(&pod.Spec) }) {
		o.annotations = pool.Claimed(key, verdict.Startup)
		return o
	}
	if len(verdict.Pools) == 0 {
		return cold(verdict.Reason)
	}
	member, err := r.Claimer.Move(ctx, pool.Want{Verdict: verdict, Size: cluster.SizeOf(&rs.Spec.Template.Spec), Env: s.EnvVars}, rs)
	if err != nil {
		return cold(err.Error())
	}
	o.annotations, o.spent = pool.Claimed(r.Cluster.PoolOf(member), verdict.Startup), append(o.spent, member)
	return o
}
