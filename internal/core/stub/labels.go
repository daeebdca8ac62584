package stub

import (
	"cmp"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// identityLabels say which sandbox an object is. A stub cannot choose their values.
var identityLabels = apis.ServerLabels()

// The places in a ReplicaSet that hold labels.
var (
	ownLabelsPath = finding.Path{"metadata", "labels"}
	selectorPath  = finding.Path{"spec", "selector", "matchLabels"}
	podLabelsPath = finding.Path{"spec", "template", "metadata", "labels"}

	labelPaths = []finding.Path{ownLabelsPath, selectorPath, podLabelsPath}
)

func isIdentityLabel(key string) bool { return slices.Contains(identityLabels, key) }

// checkLabels refuses labels that would pass the object off as another sandbox, or as a pool member.
func checkLabels(object, rendered manifest.Object) finding.List {
	for _, path := range labelPaths {
		// The selector may use any of the pod's labels.
		expected := manifest.Map(rendered, podLabelsPath...)
		if slices.Equal(path, ownLabelsPath) {
			expected = manifest.Map(rendered, ownLabelsPath...)
		}
		labels := manifest.Map(object, path...)
		for _, key := range identityLabels {
			if labels[key] == nil || labels[key] == expected[key] {
				continue
			}
			const message = "the label %s is set by helm-sandbox, to %q"
			return finding.Errorf("reserved-label", message, key, manifest.Text(expected, key)).
				On(path.Child(key)...).
				Hintf("remove it, or use a label of your own").
				List()
		}
	}
	return nil
}

// copyIdentityLabels gives the identity labels that an object has their rendered values.
func copyIdentityLabels(object, rendered manifest.Object) {
	podLabels := manifest.Map(rendered, podLabelsPath...)
	for _, path := range labelPaths {
		labels := manifest.Map(object, path...)
		for _, key := range identityLabels {
			if labels[key] != nil {
				labels[key] = cmp.Or(manifest.Map(rendered, path...)[key], podLabels[key])
			}
		}
	}
}
