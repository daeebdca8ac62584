package engine

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
)

// This file guards the labels by which the server finds a sandbox, and a NetworkPolicy selects its pod.

const ruleReservedLabel = "reserved-label"

// The places in a ReplicaSet that hold the server's labels.
var (
	ownLabelsPath = finding.Path{"metadata", "labels"}
	podLabelsPath = finding.Path{"spec", "template", "metadata", "labels"}
)

// keepServerLabels puts back the server's labels that a patch has removed from the pod template before it.
func (d *Draft) keepServerLabels(before manifest.Object) {
	labels := manifest.Ensure(d.Object, podLabelsPath...)
	for _, key := range apis.ServerLabels() {
		if value := manifest.Get(before, "metadata", "labels", key); labels[key] == nil && value != nil {
			labels[key] = value
		}
	}
}

// checkServerLabels refuses the object that was made from a draft, if anyone but an admin has added, changed or removed
// one of the server's labels.
func (e *Engine) checkServerLabels(d *Draft, object manifest.Object) finding.List {
	for _, path := range []finding.Path{podLabelsPath, ownLabelsPath} {
		drafted := manifest.Map(d.Object, path...)
		final := manifest.Map(object, path...)
		for _, key := range apis.ServerLabels() {
			want := manifest.Text(drafted, key)
			if e.isSetByCaller(d, key) {
				want = e.serverLabel(d, key)
			}
			if manifest.Text(final, key) != want {
				return refuseLabel(key, want).On(path.Child(key)...).List()
			}
		}
	}
	return nil
}

func refuseLabel(key, want string) finding.Finding {
	if want == "" {
		return finding.Errorf(ruleReservedLabel, "only helm-sandbox may set the label %s", key).
			Hintf("remove it, or use a label of your own")
	}
	return finding.Errorf(ruleReservedLabel, "the label %s is set by helm-sandbox, and must stay %q", key, want).
		Hintf("neither change nor remove it, as '$patch: replace' does; add labels of your own instead")
}

// isSetByCaller reports whether a request or a team's template names a label. Metadata counts, because sandbox.yaml
// may turn it into labels.
func (e *Engine) isSetByCaller(d *Draft, key string) bool {
	if _, isSet := d.Request.Metadata[key]; isSet {
		return true
	}
	entry := d.Match.Entry
	if e.team == "" || entry == nil {
		return false
	}
	return manifest.Get(entry.Own, "metadata", key) != nil || slices.ContainsFunc(d.patches, func(p patchSource) bool {
		return p.entry == entry && manifest.At(entry.Own, p.path.Child("metadata", "labels", key)) != nil
	})
}

// serverLabel returns the value that the server gives a draft's label, or "" if it gives none.
func (e *Engine) serverLabel(d *Draft, key string) string {
	if key == apis.LabelNetwork {
		return network.LabelOf(e.networkOf(d))
	}
	return d.Sandbox.Labels()[key]
}
