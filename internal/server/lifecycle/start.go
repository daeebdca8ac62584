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

// startDecision says how a gated sandbox starts. It is kept, so that a failed write does not lead to a second claim.
type startDecision struct {
	uid types.UID
	// pause tells the start of each resume from the starts before it.
	pause string
	// annotations tell the sandbox's user how it started.
	annotations map[string]string
	// warmPod is nil for a cold start.
	warmPod *corev1.Pod
	// spent holds the members that were reserved for the sandbox, and must be deleted.
	spent []*appsv1.ReplicaSet
	// applied is set once the gate is open.
	applied bool
}

// startSandbox finds a gated sandbox its pod, warm or cold, and opens the gate.
func (r *Reconciler) startSandbox(ctx context.Context, rs *appsv1.ReplicaSet, data *sandbox.Sandbox) error {
	if err := r.prepareNamespace(ctx, rs); err != nil {
		return err
	}
	key := client.ObjectKeyFromObject(rs)
	stored, _ := r.starts.Load(key)
	decision, decided := stored.(*startDecision)
	pause := rs.Annotations[apis.AnnotationPause]
	if !decided || decision.uid != rs.UID || decision.pause != pause {
		decision = r.decideStart(ctx, rs, data)
		decision.pause = pause
		if ctx.Err() != nil {
			return nil //nolint:nilerr // The server is stopping, and the next leader decides.
		}
		r.starts.Store(key, decision)
	}
	if decision.applied {
		return nil // The cache is behind.
	}
	if err := r.applyStart(ctx, rs, decision); err != nil {
		return err
	}
	// A cold start gets its Event from announceColdStart, like those that never had a gate.
	if decision.warmPod != nil {
		r.Cluster.Eventf(rs, corev1.EventTypeNormal, reasonWarmStart, "%s", decision.annotations[apis.AnnotationReason])
	}
	r.starts.Store(key, &startDecision{uid: rs.UID, pause: pause, applied: true})
	return nil
}

// prepareNamespace makes the prerequisites that a ReplicaSet shares with others in its namespace.
func (r *Reconciler) prepareNamespace(ctx context.Context, rs *appsv1.ReplicaSet) error {
	prerequisites := apis.PrerequisitesOf(rs.Annotations)
	if prerequisites.PublicKeys {
		if err := r.Armer.PublishKeys(ctx, rs.Namespace); err != nil {
			return err
		}
	}
	return r.Network.Ensure(ctx, rs.Namespace, prerequisites)
}

// decideStart claims a member for a sandbox if it can. Otherwise it decides on a cold start.
func (r *Reconciler) decideStart(ctx context.Context, rs *appsv1.ReplicaSet, data *sandbox.Sandbox) *startDecision {
	decision := &startDecision{uid: rs.UID}
	if rs.Annotations[apis.AnnotationStart] != apis.StartWarm {
		decision.annotations = coldAnnotations(rs.Annotations[apis.AnnotationReason])
		return decision
	}
	poolKey := rs.Annotations[apis.AnnotationDemand]
	plan := r.planStart(rs, data, poolKey)

	// An earlier leader may have got part of the way. Nobody knows what it did in a member, so that member is spent.
	decision.spent = r.Claimer.Reserved(ctx, plan.Pools, rs)
	// If it also handed a pod over, that pod is the only one without a gate.
	for _, pod := range r.Cluster.Pods(ctx, rs) {
		if !kube.IsGated(&pod.Spec) {
			decision.warmPod = pod
			decision.annotations = pool.WarmAnnotations(poolKey, plan.Startup)
			return decision
		}
	}
	if len(plan.Pools) == 0 {
		decision.annotations = coldAnnotations(plan.Reason)
		return decision
	}

	request := pool.Request{StartPlan: plan, Size: kube.SizeOf(&rs.Spec.Template.Spec)}
	pod, member, err := r.Claimer.Move(ctx, request, rs)
	if err != nil {
		decision.annotations = coldAnnotations(err.Error())
		return decision
	}
	decision.warmPod = pod
	decision.annotations = pool.WarmAnnotations(r.Cluster.PoolOf(member), plan.Startup)
	decision.spent = append(decision.spent, member)
	return decision
}

// planStart asks again whether a sandbox can start warm. Other webhooks, or a new configuration, may have changed
// the answer since admission.
func (r *Reconciler) planStart(rs *appsv1.ReplicaSet, data *sandbox.Sandbox, poolKey string) engine.StartPlan {
	demanded := r.Library.Pools()[poolKey]
	if demanded == nil {
		return engine.StartPlan{Reason: "the template no longer has a pool"}
	}
	object, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(rs) // An API type always converts.
	return engine.PlanStartOfSandbox(demanded.Engine(), demanded.Entry, data, rs.Namespace, object)
}

func coldAnnotations(reason string) map[string]string {
	return map[string]string{
		apis.AnnotationStart:  apis.StartCold,
		apis.AnnotationReason: kube.TruncateMessage(reason),
	}
}

// applyStart writes a decision to the cluster. The order of the writes lets a new leader take over after any of them.
func (r *Reconciler) applyStart(ctx context.Context, rs *appsv1.ReplicaSet, decision *startDecision) error {
	// The volume claims come first, or the garbage collector would delete a member's with the member.
	adopted, err := r.provideVolumeClaims(ctx, rs, decision.warmPod)
	if err != nil {
		return err
	}
	// The gate comes last, because a new leader looks for spent members only while the sandbox is gated.
	for _, member := range decision.spent {
		if err := r.Cluster.Delete(ctx, member, false); err != nil {
			return fmt.Errorf("deleting member %s: %w", member.Name, err)
		}
	}
	podSpec := kube.RemoveGatePatch()
	if len(adopted) > 0 {
		podSpec["volumes"] = adopted
	}
	patch := kube.AnnotationsPatch(decision.annotations)
	manifest.Ensure(patch, "spec", "template")["spec"] = podSpec
	if _, err := r.Cluster.Patch(ctx, rs, patch); err != nil {
		return fmt.Errorf("opening the gate: %w", err)
	}
	return nil
}

// provideVolumeClaims creates a cold sandbox's volume claims, or takes over those of a warm pod. It returns the
// volumes that it took over, which the sandbox's pod template must name from now on.
func (r *Reconciler) provideVolumeClaims(
	ctx context.Context, rs *appsv1.ReplicaSet, warmPod *corev1.Pod,
) ([]corev1.Volume, error) {
	if warmPod == nil && rs.Annotations[apis.AnnotationRestored] != "" {
		return nil, r.restoreVolumeClaims(ctx, rs)
	}
	// A sandbox that resumes has its volume claims, perhaps under a member's names.
	if apis.PauseOf(rs.Annotations).Phase == apis.PhaseResuming {
		return nil, nil
	}
	if warmPod == nil {
		return nil, r.createVolumeClaims(ctx, rs)
	}
	volumes := templatedVolumes(rs, warmPod)
	return volumes, r.adoptVolumeClaims(ctx, rs, volumes)
}

// startMember makes an idle member's prerequisites, and then opens its gate. A reserved member stays gated.
func (r *Reconciler) startMember(ctx context.Context, rs *appsv1.ReplicaSet) error {
	if rs.Annotations[apis.AnnotationClaim] != "" {
		return nil
	}
	if !kube.IsGated(&rs.Spec.Template.Spec) {
		return r.openPodGates(ctx, rs, r.Cluster.Pods(ctx, rs))
	}
	if err := r.prepareNamespace(ctx, rs); err != nil {
		return err
	}
	if err := r.createVolumeClaims(ctx, rs); err != nil {
		return err
	}
	patch := manifest.Object{}
	manifest.Ensure(patch, "spec", "template")["spec"] = kube.RemoveGatePatch()
	_, err := r.Cluster.Patch(ctx, rs, patch)
	return err
}
