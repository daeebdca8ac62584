package webhook

import (
	"context"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/core/stub"
)

// expand is the mutating webhook. It turns a new stub into a sandbox, and completes an update of one.
func (h *Handlers) expand(ctx context.Context, r review) (manifest.Object, finding.List) {
	if r.old != nil {
		return h.update(ctx, r)
	}
	if h.isRestore(r) {
		return stub.Restore(r.object, time.Now()), nil
	}
	object, findings := h.create(ctx, r)
	if stub.IsCopy(r.object) {
		findings = append(findings, stub.WarnOfCopy())
	}
	return object, findings
}

// isRestore reports whether a request brings back a sandbox from a backup, and its sender is trusted to.
func (h *Handlers) isRestore(r review) bool {
	isRestorer := func(name string) bool {
		return name == r.caller.User.Username || slices.Contains(r.caller.User.Groups, name)
	}
	return r.old == nil && slices.ContainsFunc(h.Restorers, isRestorer) && stub.IsCopy(r.object)
}

// update also checks a request that needs a new sandbox. Otherwise a client that forces such a change would delete the
// running one for a request that then fails.
func (h *Handlers) update(ctx context.Context, r review) (manifest.Object, finding.List) {
	object, findings := stub.Update(r.old, r.object)
	if !stub.NeedsRecreating(findings) || !stub.Is(r.object) {
		return object, findings
	}
	eng, problems := h.engineFor(ctx, r)
	if eng != nil {
		problems = stub.CheckRequest(eng, r.object, r.caller)
	}
	return nil, append(findings, problems...)
}

func (h *Handlers) create(ctx context.Context, r review) (manifest.Object, finding.List) {
	if !stub.Is(r.object) {
		return nil, stub.Misplaced(r.object)
	}
	eng, findings := h.engineFor(ctx, r)
	if eng == nil {
		return nil, findings
	}
	expanded, findings := stub.Expand(eng, r.object, r.caller)
	if expanded == nil {
		return nil, findings
	}
	object := expanded.Object
	manifest.Ensure(object, "metadata", "annotations")[apis.AnnotationSender] = r.caller.User.Username

	plan := engine.PlanStartOfObject(r.engine, expanded.Draft, object)
	startsWarm := plan.Annotate(object, h.Claimer.AnyReady(ctx, plan.Pools), time.Now())
	hasPrerequisites := sandbox.RecordPrerequisites(object, r.engine.Prerequisites(expanded.Draft))
	// A dry run shows the sandbox as it will be once the server has opened the gate.
	if (startsWarm || hasPrerequisites) && !r.dryRun {
		sandbox.AddGate(object)
	}
	return object, findings
}

// misplaced warns the author of a Deployment that carries our annotations.
func misplaced(_ context.Context, r review) (manifest.Object, finding.List) {
	return nil, stub.Misplaced(r.object)
}
