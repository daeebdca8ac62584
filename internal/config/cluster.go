package config

import "strings"

// DefaultName is the name of the server's ConfigMap.
const DefaultName = "helm-sandbox"

// StatusName returns the name of the ConfigMap in which the server keeps the last good data.
func StatusName(name string) string { return name + "-status" }

// The annotations of the status ConfigMap.
const (
	// AnnotationRevision is the revision in force, whose data the ConfigMap holds.
	AnnotationRevision = "status.helm-sandbox/revision"
	// AnnotationRejected is the revision that was not loaded, and AnnotationProblem says why.
	AnnotationRejected = "status.helm-sandbox/rejected"
	AnnotationProblem  = "status.helm-sandbox/problem"
)

// OwnedByHelm reports, from its labels, whether the next "helm upgrade" would undo an edit of the ConfigMap.
func OwnedByHelm(labels map[string]string) bool {
	return labels["app.kubernetes.io/managed-by"] == "Helm"
}

// HelmOwns is the refusal of such an edit.
const HelmOwns = "nothing was written: Helm owns this configuration, and would undo the edit: change the chart's values under config, and upgrade"

// KeepForeign copies the keys that are not ours from one ConfigMap's data to another's.
func KeepForeign(to, from map[string]string) {
	for key, text := range from {
		if key != KeyTemplates && key != KeySandboxTemplate && key != KeyValues && !strings.HasSuffix(key, ".rego") {
			to[key] = text
		}
	}
}
