package sandboxes

import (
	"cmp"
	"context"
	"errors"
	"time"

	appsv1 "k8s.io/api/apps/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/pool"
)

// create is Create for a request that has not been answered before.
func (s *Service) create(ctx context.Context, caller auth.Caller, request sandbox.Request) (*Sandbox, error) {
	// A call of MCP, or a retry that has waited for its lock, comes from another share.
	if err := fairshare.Switch(ctx, fairshare.Creates, 0); err != nil {
		return nil, err
	}
	resolved, err := s.Resolve(ctx, caller, request)
	if err != nil {
		return nil, err
	}
	draft, err := resolved.draft()
	if err != nil {
		return nil, err
	}
	if err := s.checkNodeSizes(ctx, draft); err != nil {
		// If a rule refuses the size too, a larger node would not help.
		_, refusal := resolved.render("", resolved.PlanStart(draft))
		return nil, cmp.Or(refusal, err)
	}
	// What follows mostly waits, so the request gives its turn among the creates to the next.
	if err := fairshare.Switch(ctx, fairshare.Starts, len(manifest.JSON(draft.Object))); err != nil {
		return nil, err
	}
	return s.startWithinQuota(ctx, resolved, draft)
}

// start makes the sandbox, from a member if it can.
func (s *Service) start(ctx context.Context, resolved *ResolvedRequest, draft *engine.Draft) (*Sandbox, error) {
	plan := resolved.PlanStart(draft)

	// A ReplicaSet cannot be renamed, so a member itself can become only a sandbox that was given no name.
	if resolved.Request.Name != "" {
		return s.createNamed(ctx, resolved, plan)
	}
	if len(plan.Pools) == 0 {
		return s.createReplicaSet(ctx, resolved, plan)
	}
	rs, err := s.relabelMember(ctx, resolved, draft, plan)
	if errors.Is(err, pool.ErrCannotRelabel) {
		return s.createReplicaSet(ctx, resolved, plan)
	}
	if err != nil {
		return s.createAfterFailedClaim(ctx, resolved, plan, err)
	}
	return fromReadyReplicaSet(rs), nil
}

// relabelMember claims a member, and turns its ReplicaSet into the sandbox.
func (s *Service) relabelMember(
	ctx context.Context, resolved *ResolvedRequest, draft *engine.Draft, plan engine.StartPlan,
) (*appsv1.ReplicaSet, error) {
	claim := pool.Request{
		StartPlan: plan,
		Size:      kube.SizeOf(manifest.TypedPodSpec(draft.Object)),
		User:      resolved.caller.User,
		Team:      resolved.caller.Team,
		Template:  draft.Sandbox.Template,
	}
	return s.Claimer.Relabel(ctx, claim, func(id string) (manifest.Object, error) {
		return resolved.render(id, plan)
	})
}

// createReplicaSet gives the sandbox a ReplicaSet of its own. If a member is ready, the gate holds the new pod back,
// and the lifecycle controller moves the member's pod into its place.
func (s *Service) createReplicaSet(
	ctx context.Context, resolved *ResolvedRequest, plan engine.StartPlan,
) (*Sandbox, error) {
	object, err := resolved.render("", plan)
	if err != nil {
		return nil, err
	}
	isWarm := plan.Annotate(object, s.Claimer.AnyReady(ctx, plan.Pools), time.Now())
	if isWarm || hasPrerequisites(object) {
		sandbox.AddGate(object)
	}
	return s.launch(ctx, object, s.patienceOf(resolved.Request))
}

// createAfterFailedClaim starts the sandbox cold, and records the claim's error as the reason.
func (s *Service) createAfterFailedClaim(
	ctx context.Context, resolved *ResolvedRequest, plan engine.StartPlan, claimErr error,
) (*Sandbox, error) {
	object, err := resolved.render("", plan)
	if err != nil {
		return nil, err
	}
	setAnnotation(object, apis.AnnotationReason, kube.TruncateMessage(claimErr.Error()))
	if hasPrerequisites(object) {
		sandbox.AddGate(object)
	}
	return s.launch(ctx, object, s.patienceOf(resolved.Request))
}

func hasPrerequisites(object manifest.Object) bool {
	return manifest.Text(object, "metadata", "annotations", apis.AnnotationPrerequisites) != ""
}

func setAnnotation(object manifest.Object, key, value string) {
	manifest.Ensure(object, "metadata", "annotations")[key] = value
}

func setLabel(object manifest.Object, key, value string) {
	manifest.Ensure(object, "metadata", "labels")[key] = value
}
