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

// checkConfig refuses an edit of the server's ConfigMap that the server would not load.
func (h *Handlers) checkConfig(ctx context.Context, r review) (manifest.Object, finding.List) {
	if !changesData(r) {
		return nil, nil
	}
	_, findings := h.Store.Check(ctx, manifest.Strings(r.object, "data"))
	return nil, findings
}

func changesData(r review) bool {
	return r.old == nil || !maps.Equal(manifest.Strings(r.object, "data"), manifest.Strings(r.old, "data"))
}
