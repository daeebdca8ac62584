package webhook

import (
	"context"
	"maps"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

// validate applies the policies to the object as it will be stored, after every mutating webhook.
func (h *Handlers) validate(ctx context.Context, r review) (manifest.Object, finding.List) {
	if r.old != nil {
		return nil, r.engine.AdmitChange(r.old, r.object, r.caller.User)
	}
	if h.isRestore(r) {
		return nil, nil
	}
	eng, findings := h.engineFor(ctx, r)
	if eng == nil {
		return nil, findings
	}
	findings = stub.Review(eng, r.object, r.caller)
	if findings.Failed() || !stub.Is(r.object) {
		return nil, findings
	}
	return nil, slices.Concat(findings, h.checkNamespaceLevel(ctx, r))
}

// checkConfig refuses an edit of the server's ConfigMap that has errors.
func (h *Handlers) checkConfig(ctx context.Context, r review) (manifest.Object, finding.List) {
	if !changesData(r) {
		return nil, nil
	}
	_, findings := h.Store.Check(ctx, manifest.Strings(r.object, "data"))
	if changesPoolNamespaces(r) {
		return nil, withoutUnserved(findings)
	}
	return nil, findings
}

// changesPoolNamespaces reports whether an edit is part of an upgrade that brings a server with other namespaces.
func changesPoolNamespaces(r review) bool {
	path := []string{"metadata", "annotations", apis.AnnotationPoolNamespaces}
	next := manifest.Text(r.object, path...)
	return next != "" && next != manifest.Text(r.old, path...)
}

// withoutUnserved drops the findings about namespaces that are not served. The next server reports any that remain.
func withoutUnserved(findings finding.List) finding.List {
	return slices.DeleteFunc(slices.Clone(findings), func(f finding.Finding) bool { return f.Rule == engine.RuleUnserved })
}

func changesData(r review) bool {
	return r.old == nil || !maps.Equal(manifest.Strings(r.object, "data"), manifest.Strings(r.old, "data"))
}
