package webhook

import (
	"context"
	"time"

	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/sandbox"
	"helm-sandbox/internal/stub"
	"helm-sandbox/internal/warm"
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
	verdict := warm.ForObject(r.engine, x.Draft, x.Object)
	isWarm, needy := verdict.Mark(x.Object, h.Claimer.AnyReady(ctx, verdict.Pools), time.Now()), r.engine.Needs(x.Draft).Record(x.Object)
	if (isWarm || needy) && !r.dryRun {
		sandbox.AddGate(x.Object)
	}
	return x.Object, findings
}

// misplaced warns the author of a Deployment that carries our annotations.
func misplaced(_ context.Context, r review) (manifest.Object, finding.List) {
	return nil, stub.Misplaced(r.object)
}
