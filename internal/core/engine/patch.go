package engine

import (
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// podTemplateDepth is the length of spec.template, the path in a ReplicaSet at which a patch applies.
const podTemplateDepth = 2

// patchSource is the place of a patch in the catalogue.
type patchSource struct {
	entry *catalog.Entry
	path  finding.Path
	// before is the pod template that the patch was merged into.
	before manifest.Object
}

// locate returns the position of a field of the patch.
func (s patchSource) locate(path finding.Path) finding.Position {
	return s.entry.Locate(s.path.Child(path...))
}

// locateMerged returns the position in the patch of a field of the patched ReplicaSet, or of its nearest parent.
func (s patchSource) locateMerged(replicaSet manifest.Object, path finding.Path) finding.Position {
	inTemplate := path[min(len(path), podTemplateDepth):]
	merged := manifest.Map(replicaSet, "spec", "template")
	return s.locate(manifest.PodTemplate().Translate(inTemplate, merged, manifest.At(s.entry.Own, s.path)))
}

// applyPatch merges the patch at a path of an entry into the pod template, which must stay valid.
func (d *Draft) applyPatch(entry *catalog.Entry, path finding.Path) finding.List {
	patch, _ := manifest.At(entry.Own, path).(manifest.Object)
	if len(patch) == 0 {
		return nil
	}
	spec := manifest.Map(d.Object, "spec")
	source := patchSource{entry: entry, path: path, before: manifest.Map(spec, "template")}
	findings := slices.DeleteFunc(manifest.CheckPatch(patch), isAboutDirective)
	if len(findings) > 0 {
		return findings.Locate(source.locate).About(entry.Name).Sorted()
	}

	merged, err := manifest.PodTemplate().Extend(source.before, patch)
	if err != nil {
		return finding.Errorf("patch", "the patch does not merge with the pod: %v", err).
			At(source.locate(nil)).
			Hintf("give every container, variable and volume a name").
			List().
			About(entry.Name)
	}
	spec["template"] = merged
	d.keepServerLabels(source.before)
	d.patches = append(d.patches, source)
	return d.checkPatched(patch, source).About(entry.Name)
}

// isAboutDirective reports whether a finding is about a key such as $patch, which only a patch may have.
func isAboutDirective(f finding.Finding) bool { return manifest.IsDirective(f.Path[len(f.Path)-1]) }

// checkPatched checks the object again. It was valid before, so every finding points at the patch.
func (d *Draft) checkPatched(patch manifest.Object, source patchSource) finding.List {
	findings := slices.Concat(
		manifest.CheckReplicaSet(d.Object),
		checkAnnotations(d.Object),
		d.checkPatchedLabels(patch, source),
		CheckSize(d.Object),
	)
	return findings.Locate(func(path finding.Path) finding.Position {
		start := min(len(path), podTemplateDepth)
		return source.locate(manifest.ByName(d.Object, path)[start:])
	})
}

func (d *Draft) checkPatchedLabels(patch manifest.Object, source patchSource) finding.List {
	var findings finding.List
	podLabels := manifest.Map(d.Object, "spec", "template", "metadata", "labels")
	for key, value := range d.Sandbox.Labels() {
		path := finding.Path{"metadata", "labels", key}
		if manifest.Get(patch, path...) != nil && manifest.Text(podLabels, key) != value {
			f := finding.Errorf(ruleReservedLabel, "a patch cannot set the label %s", key)
			findings = append(findings, f.At(source.locate(path)).Hintf("use a label of your own"))
		}
	}
	return findings
}

// Locate returns the place that wrote a field of the ReplicaSet: the last patch that has it, or else the values or
// sandbox.yaml.
func (d *Draft) Locate(path finding.Path) finding.Position {
	inPodTemplate := len(path) > podTemplateDepth && path[1] == "template"
	if !inPodTemplate {
		return d.locateRendered(path)
	}
	for _, source := range slices.Backward(d.patches) {
		inEntry := source.path.Child(manifest.ByName(d.Object, path)[podTemplateDepth:]...)
		if manifest.At(source.entry.Own, inEntry) != nil {
			return source.entry.Locate(inEntry)
		}
	}
	return d.locateRendered(path)
}
