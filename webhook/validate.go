package webhook

import (
	"context"
	"maps"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

// validate applies the policies to the object as it will be stored, after every mutating webhook.
func validate(_ context.Context, r review) (manifest.Object, finding.List) {
	if r.old != nil {
		return nil, r.engine.AdmitChange(r.old, r.object, r.caller.User)
	}
	return nil, stub.Review(r.engine, r.object, r.caller)
}

// checkConfig refuses an edit of our ConfigMap that the server would not load.
func (h *Handlers) checkConfig(ctx context.Context, r review) (manifest.Object, finding.List) {
	data := manifest.Strings(r.object, "data")
	if r.old != nil && maps.Equal(data, manifest.Strings(r.old, "data")) {
		return nil, nil
	}
	_, findings := h.Store.Check(ctx, data)
	return nil, findings
}
