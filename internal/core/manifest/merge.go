package manifest

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apimachinery/pkg/util/strategicpatch"

	"helm-sandbox/internal/core/finding"
)

// Merge lays a strategic merge patch over a value of this shape, and changes neither.
func (s *Shape) Merge(base, patch Object) (merged Object, err error) {
	defer func() {
		// The library compares merge keys with ==, which panics if one is a list or a map.
		if r := recover(); r != nil {
			merged, err = nil, fmt.Errorf("a list item's merge key is not a plain value: %v", r)
		}
	}()
	return strategicpatch.StrategicMergeMapPatchUsingLookupPatchMeta(Copy(base), Copy(patch), patchMeta{s})
}

// Extend is Merge with new list items after the base's, where the library puts them first: the
// first container is kubectl's default, and a variable can refer only to earlier ones.
func (s *Shape) Extend(base, patch Object) (Object, error) {
	merged, err := s.Merge(base, patch)
	if err == nil {
		s.KeepOrder(merged, base)
	}
	return merged, err
}

// KeepOrder sorts the keyed lists in value as they are in base, with new items last.
func (s *Shape) KeepOrder(value, base any) {
	switch v := value.(type) {
	case Object:
		original, _ := base.(Object)
		for key, child := range v {
			if original[key] != nil {
				s.Field(key).KeepOrder(child, original[key])
			}
		}
	case []any:
		original, _ := base.([]any)
		rank := func(item any) int {
			for i := range original {
				if s.Match(original[i:i+1], item) != nil {
					return i
				}
			}
			return len(original)
		}
		slices.SortStableFunc(v, func(a, b any) int { return rank(a) - rank(b) })
		for _, item := range v {
			s.Elem().KeepOrder(item, s.Match(original, item))
		}
	}
}

// patchMeta tells the library how lists merge. Unlike its own lookup, it lets unknown fields pass.
type patchMeta struct{ shape *Shape }

func (m patchMeta) LookupPatchMetadataForStruct(key string) (strategicpatch.LookupPatchMeta, strategicpatch.PatchMeta, error) {
	return patchMeta{m.shape.Field(key)}, strategicpatch.PatchMeta{}, nil
}

func (m patchMeta) LookupPatchMetadataForSlice(key string) (strategicpatch.LookupPatchMeta, strategicpatch.PatchMeta, error) {
	var meta strategicpatch.PatchMeta
	field := m.shape.Field(key)
	if field != nil && field.strategy != "" {
		meta.SetPatchMergeKey(field.mergeKey)
		meta.SetPatchStrategies(strings.Split(field.strategy, ","))
	}
	return patchMeta{field.Elem()}, meta, nil
}

func (patchMeta) Name() string { return "object" }

// Difference returns the path of the first field in which two values differ, or nil.
// Absent, null and empty are alike, and so are two spellings of one quantity.
func (s *Shape) Difference(a, b any) finding.Path {
	if isEmpty(a) && isEmpty(b) {
		return nil
	}
	objectA, isObjectA := a.(Object)
	objectB, isObjectB := b.(Object)
	listA, isListA := a.([]any)
	listB, isListB := b.([]any)
	switch {
	case isObjectA && isObjectB:
		for _, key := range slices.Compact(slices.Sorted(slices.Values(append(Keys(objectA), Keys(objectB)...)))) {
			if path := s.Field(key).Difference(objectA[key], objectB[key]); path != nil {
				return finding.Path{key}.Child(path...)
			}
		}
		return nil
	case isListA && isListB && len(listA) == len(listB):
		for i := range listA {
			if path := s.Elem().Difference(listA[i], listB[i]); path != nil {
				return finding.Path{strconv.Itoa(i)}.Child(path...)
			}
		}
		return nil
	case reflect.DeepEqual(a, b), s.Kind() == KindQuantity && SameQuantity(a, b):
		return nil
	}
	return finding.Path{}
}

// SameQuantity reports whether two values, text or numbers, are one amount.
func SameQuantity(a, b any) bool {
	x, okX := ParseQuantity(fmt.Sprint(a))
	y, okY := ParseQuantity(fmt.Sprint(b))
	return okX && okY && x.Cmp(y) == 0
}

func isEmpty(value any) bool {
	switch v := value.(type) {
	case Object:
		return len(v) == 0
	case []any:
		return len(v) == 0
	}
	return value == nil || value == ""
}
