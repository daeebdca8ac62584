package sandboxes

import (
	"context"
	"errors"
	"time"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/kube"
)

// unansweredWriteLag is how long the caches may take to show a write that was stored, though its call failed.
const unansweredWriteLag = 5 * time.Second

// startWithinQuota starts a sandbox if its team has room for it. A request that is refused touches no member.
func (s *Service) startWithinQuota(
	ctx context.Context, resolved *ResolvedRequest, draft *engine.Draft,
) (*Sandbox, error) {
	name := resolved.caller.Team
	spec := manifest.TypedPodSpec(draft.Object)
	if err := s.Library.Store.Quota(name).CheckLimitsAreSet(name, spec).Err(); err != nil {
		return nil, err
	}
	// A claim stores the sandbox only after its startupCmd, which may take minutes.
	ctx, stopRenewing := context.WithCancel(ctx)
	defer stopRenewing()
	resolved.reservation = sandbox.NewID()
	release, err := s.Quota.ReserveWhile(ctx, name, resolved.reservation, team.SandboxUse(spec, podCount(draft.Object)))
	if err != nil {
		return nil, s.preferTakenName(ctx, resolved, err)
	}
	started, err := s.start(ctx, resolved, draft)
	if mayHaveBeenStored(err) {
		time.AfterFunc(unansweredWriteLag, release)
	} else if err != nil {
		release()
	}
	return started, err
}

// preferTakenName replaces a refusal if the request's name is taken, since more quota would not help.
func (s *Service) preferTakenName(ctx context.Context, resolved *ResolvedRequest, refusal error) error {
	if resolved.Request.Name == "" {
		return refusal
	}
	if err := s.checkNameIsFree(ctx, resolved.caller, resolved.Request.Name); errors.Is(err, ErrExists) {
		return err
	}
	return refusal
}

func podCount(rs manifest.Object) int64 {
	if replicas, isSet := manifest.Map(rs, "spec")["replicas"].(int64); isSet {
		return replicas
	}
	return 1
}

// mayHaveBeenStored reports whether a start that failed may have left a sandbox all the same.
func mayHaveBeenStored(err error) bool {
	_, isRefused := errors.AsType[*finding.Refusal](err)
	_, isRemoved := errors.AsType[*StartError](err)
	return !isRefused && !isRemoved && !errors.Is(err, ErrExists) && kube.IsTransient(err)
}
