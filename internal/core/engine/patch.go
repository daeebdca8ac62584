package engine

import (
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// patchSource is the place of a patch in the catalogue.
type patchSource struct {
	entry *catalog.Entry
	path  finding.Path
}

// patch lays the patch at a path of an entry over the pod template, which must stay valid.
func (d *Draft) patch(entry *catalog.Entry, at finding.Path) finding.List {
	patch, _ := manifest.At(entry.Own, at).(manifest.Object)
	if len(patch) == 0 {
		return nil
	}
	inPatch := func(path finding.Path) finding.Position { return entry.Locate(at.Child(path...)) }
	findings := slices.DeleteFunc(manifest.PodTemplate().Check(patch), func(f finding.Finding) bool {
		return manifest.IsDirective(f.Path[len(f.Path)-1])
	})
	if len(findings) > 0 {
		return findings.Locate(inPatch).About(entry.Name).Sorted()
	}
	spec := manifest.Map(d.Object, "spec")
	merged, err := manifest.PodTemplate().Extend(manifest.Map(spec, "template"), patch)
	if err != nil {
		return finding.Errorf("patch", "the patch does not merge with the pod: %v", err).At(inPatch(nil)).
			Hintf("give every container, variable and volume a name").List().About(entry.Name)
	}
	spec["template"], d.patches = merged, append(d.patches, patchSource{entry, at})
	findings = append(manifest.CheckReplicaSet(d.Object), checkAnnotations(d.Object)...)
	for key, value := range d.Sandbox.Labels() {
		if manifest.Get(patch, "metadata", "labels", key) != nil && manifest.Text(merged, "metadata", "labels", key) != value {
			findings = append(findings, finding.Errorf("reserved-label", "a patch cannot set the label %s", key).
				At(inPatch(finding.Path{"metadata", "labels", key})).Hintf("use a label of your own"))
		}
	}
	return append(findings, CheckSize(d.Object)...).Locate(func(path finding.Path) finding.Position {
		return inPatch(manifest.ByName(d.Object, path)[min(len(path), 2):])
	}).About(entry.Name)
}

// Locate returns the place that wrote a field of the ReplicaSet: a patch if one has it, or else sandbox.yaml.
func (d *Draft) Locate(path finding.Path) finding.Position {
	if len(path) > 2 && path[1] == "template" {
		for _, p := range slices.Backward(d.patches) {
			if full := p.path.Child(manifest.ByName(d.Object, path)[2:]...); manifest.At(p.entry.Own, full) != nil {
				return p.entry.Locate(full)
			}
		}
	}
	return d.output.Locate(path)
}
