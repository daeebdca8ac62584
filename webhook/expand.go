package webhook

import (
	"context"

	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/stub"
)

// expand is the mutating webhook.
func (h *Handlers) expand(_ context.Context, r review) (manifest.Object, finding.List) {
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
	return x.Object, findings
}

// misplaced warns the author of a Deployment that carries our annotations.
func misplaced(_ context.Context, r review) (manifest.Object, finding.List) {
	return nil, stub.Misplaced(r.object)
}
