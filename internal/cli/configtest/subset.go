package configtest

import (
	"reflect"
	"slices"

	"helm-sandbox/internal/core/manifest"
)

// project returns the part of got that want speaks of. The result equals want exactly if want is a subset of got,
// so a diff of the two shows nothing but what is wrong.
func project(shape *manifest.Shape, want, got any) any {
	if isEmptyCollection(want) {
		if got == nil {
			return want
		}
		return got
	}
	wantMap, wantsMap := want.(manifest.Object)
	gotMap, isMap := got.(manifest.Object)
	if wantsMap && (isMap || got == nil) {
		return projectMap(shape, wantMap, gotMap)
	}
	wantList, wantsList := want.([]any)
	gotList, isList := got.([]any)
	if wantsList && isList && shape.Elem().Kind() == manifest.KindStruct {
		return projectList(shape, wantList, gotList)
	}
	if shape.Kind() == manifest.KindQuantity && manifest.SameQuantity(want, got) {
		return want
	}
	return got
}

func isEmptyCollection(value any) bool {
	return reflect.DeepEqual(value, manifest.Object{}) || reflect.DeepEqual(value, []any{})
}

func projectMap(shape *manifest.Shape, want, got manifest.Object) manifest.Object {
	projected := manifest.Object{}
	for key, wanted := range want {
		value := project(shape.Field(key), wanted, got[key])
		if value != nil || wanted == nil {
			projected[key] = value
		}
	}
	return projected
}

// projectList looks for each wanted item in a list of objects, in any order.
func projectList(shape *manifest.Shape, want, got []any) []any {
	projected := []any{}
	for _, wanted := range want {
		hasWanted := func(item any) bool { return reflect.DeepEqual(project(shape.Elem(), wanted, item), wanted) }
		if slices.ContainsFunc(got, hasWanted) {
			projected = append(projected, wanted)
			continue
		}
		for _, item := range candidates(shape, wanted, got) {
			projected = append(projected, project(shape.Elem(), wanted, item))
		}
	}
	return projected
}

// candidates returns the items to show in the place of one that is missing: its namesake, or else all of them.
func candidates(shape *manifest.Shape, wanted any, got []any) []any {
	if namesake := shape.Match(got, wanted); namesake != nil {
		return []any{namesake}
	}
	return got
}
