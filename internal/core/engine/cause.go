package engine

import (
	"maps"
	"reflect"
	"slices"
	"sync"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// maxTraced is how many findings of one check on one pod are reported, since tracing each takes a search.
const maxTraced = 100

// podCheck returns a ReplicaSet's faults, each with the path of a field.
type podCheck func(replicaSet manifest.Object) finding.List

// stage is a ReplicaSet at one step of its making, and its faults.
type stage struct {
	object   manifest.Object
	findings func() finding.List
}

func newStage(object manifest.Object, check podCheck) stage {
	return stage{object: object, findings: sync.OnceValue(func() finding.List { return check(object) })}
}

// find returns the path in this stage of a fault that a later object has, and whether this stage has the fault too.
func (s stage) find(f finding.Finding, later manifest.Object) (finding.Path, bool) {
	path := manifest.ReplicaSet.Translate(f.Path, later, s.object)
	isUnchanged := reflect.DeepEqual(manifest.At(later, f.Path), manifest.At(s.object, path))
	return path, slices.ContainsFunc(s.findings(), func(earlier finding.Finding) bool {
		return slices.Equal(earlier.Path, path) && (isUnchanged || earlier.Message == f.Message)
	})
}

// checkAndTrace checks an object that was made from a draft, and points each finding at the line that caused it. One
// field can make another wrong, so the cause is the step that brought the fault in, whichever wrote the field. A
// finding that a stub caused gets no position, and its path leads through the stub.
func (d *Draft) checkAndTrace(object manifest.Object, check podCheck) finding.List {
	findings := check(object)
	findings = findings[:min(len(findings), maxTraced)]
	if len(findings) == 0 || d.output == nil {
		return findings // A running sandbox is not rendered again, so there is no file to point at.
	}
	drafted := newStage(d.Object, check)
	beforePatches := make([]stage, len(d.patches))
	for i, source := range d.patches {
		beforePatches[i] = newStage(withPodTemplate(d.Object, source.before), check)
	}
	for i, f := range findings {
		path, isInDraft := drafted.find(f, object)
		if !isInDraft {
			findings[i].Path = manifest.ByName(object, f.Path)
			continue
		}
		f.Path = path
		findings[i].Position = d.locateCause(f, beforePatches)
	}
	return findings
}

// locateCause takes a draft's patches off one by one, until a fault is gone.
func (d *Draft) locateCause(f finding.Finding, beforePatches []stage) finding.Position {
	object := d.Object
	for i, before := range slices.Backward(beforePatches) {
		path, wasThere := before.find(f, object)
		if !wasThere {
			return d.patches[i].locateMerged(object, f.Path)
		}
		f.Path = path
		object = before.object
	}
	return d.locateRendered(f.Path)
}

// traceRendered points the findings that have no position at the values or at sandbox.yaml, in place.
func (d *Draft) traceRendered(findings finding.List) finding.List {
	// The checks walk maps, so without an order each run would trace other findings.
	slices.SortStableFunc(findings, func(a, b finding.Finding) int { return slices.Compare(a.Path, b.Path) })
	findings[:min(len(findings), maxTraced)].Locate(d.locateRendered)
	return findings.Locate(d.output.Locate)
}

// locateRendered returns the place in the values or in sandbox.yaml that wrote a field.
func (d *Draft) locateRendered(path finding.Path) finding.Position {
	unpatched := d.Object
	if len(d.patches) > 0 {
		unpatched = withPodTemplate(d.Object, d.patches[0].before)
	}
	if inValues := d.output.PathInValues(unpatched, path); inValues != nil {
		// A value that a flag sets has no position.
		if position := d.values.Locate(inValues); position.File != "" {
			return position
		}
	}
	return d.output.Locate(path)
}

// withPodTemplate returns a ReplicaSet with another pod template. It shares all else with the first.
func withPodTemplate(replicaSet, template manifest.Object) manifest.Object {
	spec := maps.Clone(manifest.Map(replicaSet, "spec"))
	spec["template"] = template
	replicaSet = maps.Clone(replicaSet)
	replicaSet["spec"] = spec
	return replicaSet
}
