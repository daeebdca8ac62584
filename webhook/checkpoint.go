package webhook

import (
	"context"
	"errors"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/stub"
	"helm-sandbox/internal/server/checkpoints"
)

// engineFor returns the engine for a new object. If that is a clone, the engine has its checkpoint.
func (h *Handlers) engineFor(ctx context.Context, r review) (*engine.Engine, finding.List) {
	ref, isClone := stub.CheckpointOf(r.engine, r.object, r.caller)
	if !isClone {
		return r.engine, nil
	}
	checkpoint, err := h.Checkpoints.ForClone(ctx, ref)
	if err == nil {
		return r.engine.WithCheckpoint(checkpoint), nil
	}
	refusal := finding.Errorf(engine.RuleCheckpoint, "%v", err).On("metadata", "annotations", apis.RequestCheckpoint)
	if errors.Is(err, checkpoints.ErrNotFound) {
		refusal = refusal.Hintf("see 'helm sandbox checkpoint list -n %s'", ref.Namespace)
	}
	return nil, refusal.List()
}
