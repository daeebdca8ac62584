package podsecurity

import (
	"slices"
	"strconv"

	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// maxSearchBytes bounds the work for one pod: its size, times the number of trials. A pod that is too large for it
// gets a shorter path.
const maxSearchBytes = 1 << 20

// search finds the field that breaks a control, which the library does not name. It takes out one field at a time,
// and goes down into the first whose absence changes the control's result.
type search struct {
	standard api.LevelVersion
	// replicaSet is a copy, which each trial changes and then restores.
	replicaSet manifest.Object
	results    []policy.CheckResult
	trialsLeft int
}

func newSearch(standard api.LevelVersion, replicaSet manifest.Object, results []policy.CheckResult) *search {
	template := manifest.Copy(manifest.Map(replicaSet, "spec", "template"))
	return &search{
		standard:   standard,
		replicaSet: manifest.Object{"spec": manifest.Object{"template": template}},
		results:    results,
		trialsLeft: maxSearchBytes / manifest.Size(template),
	}
}

func (s *search) fieldAtFault(control int) finding.Path {
	path := finding.Path{"spec", "template"}
	for {
		steps := s.stepsToFault(control, path)
		if steps == nil {
			break
		}
		path = path.Child(steps...)
	}
	// If no field of a container is at fault, then its security context lacks one.
	if list := path[len(path)-2]; list == "containers" || list == "initContainers" {
		return path.Child("securityContext")
	}
	return path
}

// stepsToFault returns the key of the map at a path that bears on a control, and in a list also the item's index.
func (s *search) stepsToFault(control int, path finding.Path) finding.Path {
	parent, _ := manifest.At(s.replicaSet, path).(manifest.Object)
	for _, key := range manifest.Keys(parent) {
		// A result quotes names, so it changes with them, although they are not at fault.
		if key == "name" || !s.changes(control, parent, key, nil) {
			continue
		}
		items := manifest.List(parent, key)
		for i := range items {
			if s.changes(control, parent, key, slices.Concat(items[:i], items[i+1:])) {
				return finding.Path{key, strconv.Itoa(i)}
			}
		}
		return finding.Path{key}
	}
	return nil
}

// changes reports whether a control's result changes if a field has another value, or none.
func (s *search) changes(control int, parent manifest.Object, key string, value any) bool {
	if s.trialsLeft == 0 {
		return false
	}
	s.trialsLeft--
	original := parent[key]
	defer func() { parent[key] = original }()
	parent[key] = value
	if value == nil {
		delete(parent, key)
	}
	return evaluate(s.standard, s.replicaSet)[control] != s.results[control]
}
