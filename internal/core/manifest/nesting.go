package manifest

import (
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// place is a struct within a value.
type place struct {
	path  finding.Path
	shape *Shape
}

// field returns the place of a field, or of its first item if it is a list.
func (p place) field(name string) place {
	shape := p.shape.Field(name)
	if shape.Kind() == KindList {
		return place{path: p.path.Child(name, "0"), shape: shape.Elem()}
	}
	return place{path: p.path.Child(name), shape: shape}
}

// children returns the places one level down.
func (p place) children() []place {
	if p.shape.Kind() != KindStruct {
		return nil
	}
	var children []place
	for _, name := range slices.Sorted(slices.Values(p.shape.fieldNames())) {
		// A pod template cannot have ephemeral containers.
		if name != "ephemeralContainers" {
			children = append(children, p.field(name))
		}
	}
	return children
}

func (s *Shape) hasField(name string) bool { return s.Kind() == KindStruct && s.Field(name) != nil }

// structsOn returns the structs that a path leads through, outermost first.
func (s *Shape) structsOn(path finding.Path) []place {
	structs := []place{{shape: s}}
	for i, step := range path {
		s = s.Field(step)
		if s.Kind() == KindStruct {
			structs = append(structs, place{path: path[:i+1], shape: s})
		}
	}
	return structs
}

// placesNear returns where a field is known that the struct at a path lacks: one level down or up, or else in a
// struct of the same name at such a level, as a pod and its containers each have a securityContext.
func (s *Shape) placesNear(path finding.Path, field string) []finding.Path {
	structs := s.structsOn(path)
	last := len(structs) - 1
	near := structs[last].children()
	if last == 0 {
		return placesWith(near, field)
	}
	parent := structs[last-1]
	if found := placesWith(append(near, parent), field); found != nil {
		return found
	}
	owners := parent.children()
	if last > 1 {
		owners = append(owners, structs[last-2])
	}
	var namesakes []place
	for _, owner := range owners {
		namesakes = append(namesakes, owner.field(path[len(path)-1]))
	}
	return placesWith(namesakes, field)
}

func placesWith(places []place, field string) []finding.Path {
	var paths []finding.Path
	for _, p := range places {
		if p.shape.hasField(field) {
			paths = append(paths, p.path)
		}
	}
	return paths
}

// CheckPatch is Check for a patch of the pod template. It tells one that starts at another level the right nesting.
func CheckPatch(patch Object) finding.List {
	findings := PodTemplate().Check(patch)
	for i, f := range findings {
		if f.Rule != RuleUnknownField {
			continue
		}
		if forms := rightNestings(f.Path); forms != nil {
			findings[i].Hint = "a patch starts at the pod template; write " + strings.Join(forms, " or ")
		}
	}
	return findings
}

// rightNestings returns the ways to write a patch's unknown field, if it shows that the patch starts at another level.
func rightNestings(path finding.Path) []string {
	switch path.String() {
	case "apiVersion", "kind", "template", "patch", "spec.template", "spec.spec":
		return []string{"'patch: {metadata: ..., spec: {containers: ...}}', with nothing around metadata and spec"}
	}
	if len(path) != 1 {
		return nil
	}
	field := path[0]
	spec := PodTemplate().Field("spec")
	var forms []string
	if spec.hasField(field) {
		forms = append(forms, "'patch: {spec: {"+field+": ...}}'")
	}
	switch {
	case field == "name":
		forms = append(forms, "'patch: {spec: {containers: [{name: ...}]}}'")
	case spec.Field("containers").Elem().hasField(field):
		forms = append(forms, "'patch: {spec: {containers: [{name: "+MainContainerName+", "+field+": ...}]}}'")
	case PodTemplate().Field("metadata").hasField(field):
		forms = append(forms, "'patch: {metadata: {"+field+": ...}}'")
	}
	return forms
}
