package webhook

import (
	"context"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/podsecurity"
)

// checkNamespaceLevel warns if the namespace would refuse a new sandbox's pod. It does not deny, because the cluster
// may exempt the pod in ways that only the API server knows.
func (h *Handlers) checkNamespaceLevel(ctx context.Context, r review) finding.List {
	labels := h.Cluster.NamespaceLabels(ctx, r.caller.Namespace)
	var warnings finding.List
	for _, f := range podsecurity.Check(labels[podsecurity.LevelLabel], labels[podsecurity.VersionLabel], r.object) {
		warning := finding.Warnf(f.Rule, "namespace %s will refuse to create this pod: %s", r.caller.Namespace, f.Message)
		warnings = append(warnings, warning.Hintf("%s", f.Hint))
	}
	return warnings
}
