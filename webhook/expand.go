package webhook

import (
	"context"
	"time"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

// expand is the mutating webhook.
func (h *Handlers) expand(ctx context.Context, r review) (manifest.Object, finding.List) {
	if r.old != nil {
		return stub.Update(r.old, r.object)
	}
	if !stub.Is(r.object) {
		return nil, stub.Misplaced(r.object)
	}
	x, findings := stub.Expand(r.engine, r.object, r.caller)
	if x == nil {
		return nil, findings
	}
	verdict := engine.PlanStartOfObject(r.engine, x.Draft, x.Object)
	isWarm, needy := verdict.Annotate(x.Object, h.Claimer.AnyReady(ctx, verdict.Pools), time.Now()), sandbox.RecordPrerequisites(x.Object, r.engine.Prerequisites(x.Draft))
	if (isWarm || needy) && !r.dryRun {
		sandbox.AddGate(x.Object)
	}
	return x.Object, findings
}

// misplaced warns the author of a Deployment that carries our annotations.
func misplaced(_ context.Context, r review) (manifest.Object, finding.List) {
	return nil, stub.Misplaced(r.object)
}
