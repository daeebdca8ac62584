package config

import (
	"slices"

	"helm-sandbox/internal/apis"
)

// OwnedByHelm reports, from its labels, whether the next "helm upgrade" would undo an edit of the ConfigMap.
func OwnedByHelm(labels map[string]string) bool {
	return labels[apis.LabelManagedBy] == "Helm"
}

// HelmOwnsMessage is the refusal of such an edit.
const HelmOwnsMessage = "nothing was written: Helm owns this configuration, and would undo the edit: " +
	"change the chart's values under config, and upgrade"

// KeepForeign copies the keys that are not ours from one ConfigMap's data to another's.
func KeepForeign(to, from map[string]string) {
	for key, text := range from {
		if !slices.Contains(partKeys, key) && !isPolicy(key) {
			to[key] = text
		}
	}
}
