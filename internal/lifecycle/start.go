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
	uid           types.UID
	start, reason string
	startup       sandbox.Startup
	// spent are the members to delete.
	spent []*appsv1.ReplicaSet
}

// start finds a gated sandbox its pod, warm or cold, and opens the gate.
func (r *Reconciler) start(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) error {
	key := client.ObjectKeyFromObject(rs)
	found, _ := r.outcomes.Load(key)
	o, known := found.(*outcome)
	if !known || o.uid != rs.UID {
		o = r.claim(ctx, rs, s)
		if ctx.Err() != nil {
			return nil //nolint:nilerr // The server is stopping, and the next leader decides.
		}
		r.outcomes.Store(key, o)
	} else if o.start == "" {
		return nil // It is done, and the cache is behind.
	}
	// The members go first: while the gate is shut, a new leader knows to look for them.
	for _, member := range o.spent {
		if err := r.Cluster.Delete(ctx, member, false); err != nil {
			return fmt.Errorf("deleting member %s: %w", member.Name, err)
		}
	}
	annotations := map[string]string{sandbox.AnnotationStart: o.start, sandbox.AnnotationReason: cluster.Note(o.reason)}
	if o.startup.Command != "" {
		annotations[sandbox.AnnotationStartup] = string(manifest.JSON(o.startup))
	}
	patch := cluster.Annotate(annotations)
	manifest.Ensure(patch, "spec", "template")["spec"] = cluster.Ungate()
	if _, err := r.Cluster.Patch(ctx, rs, patch); err != nil {
		return fmt.Errorf("opening the gate: %w", err)
	}
	r.Cluster.Eventf(rs, corev1.EventTypeNormal, map[string]string{sandbox.Warm: "WarmStart", sandbox.Cold: "ColdStart"}[o.start], "%s", o.reason)
	r.outcomes.Store(key, &outcome{uid: rs.UID})
	return nil
}

func (r *Reconciler) claim(ctx context.Context, rs *appsv1.ReplicaSet, s *sandbox.Sandbox) *outcome {
	o := &outcome{uid: rs.UID, start: sandbox.Cold, reason: rs.Annotations[sandbox.AnnotationReason]}
	if rs.Annotations[sandbox.AnnotationStart] != sandbox.Warm {
		return o
	}
	// Other webhooks, or a new configuration, may have changed the answer since admission.
	verdict := warm.Verdict{Reason: "no configuration is loaded"}
	if e := r.Store.For(rs.Annotations[sandbox.AnnotationTeam], s.Template); e != nil {
		object, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
		verdict = warm.Check(e, e.Catalog().Named(s.Template), s, rs.Namespace, object)
	}
	// An earlier leader may have got part of the way. What it did in a member is not known, so that one is spent.
	o.spent = r.Claimer.Reserved(ctx, verdict.Pools, rs)
	if slices.ContainsFunc(r.Cluster.Pods(ctx, rs), func(pod *corev1.Pod) bool { return !cluster.Gated(&pod.Spec) }) {
		o.start, o.reason, o.startup = sandbox.Warm, "claimed from pool "+rs.Annotations[sandbox.AnnotationDemand], verdict.Startup
		return o
	}
	if o.reason = verdict.Reason; len(verdict.Pools) == 0 {
		return o
	}
	member, err := r.Claimer.Move(ctx, pool.Want{Verdict: verdict, Size: cluster.SizeOf(&rs.Spec.Template.Spec), Env: s.EnvVars}, rs)
	if err != nil {
		o.reason = err.Error()
		return o
	}
	o.start, o.reason, o.startup = sandbox.Warm, "claimed from pool "+r.Cluster.PoolOf(member), verdict.Startup
	o.spent = append(o.spent, member)
	return o
}
