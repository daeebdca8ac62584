package manifest

import (
	"reflect"
	"slices"
	"strconv"

	"helm-sandbox/internal/core/finding"
)

// Difference returns the path of the first field in which two values differ, or nil.
// Absent, null and empty are alike, and so are two spellings of one quantity.
func (s *Shape) Difference(a, b any) finding.Path {
	if isEmpty(a) && isEmpty(b) {
		return nil
	}
	objectA, isObjectA := a.(Object)
	objectB, isObjectB := b.(Object)
	if isObjectA && isObjectB {
		return s.mapDifference(objectA, objectB)
	}
	listA, isListA := a.([]any)
	listB, isListB := b.([]any)
	if isListA && isListB && len(listA) == len(listB) {
		return s.listDifference(listA, listB)
	}
	if reflect.DeepEqual(a, b) {
		return nil
	}
	if s.Kind() == KindQuantity && SameQuantity(a, b) {
		return nil
	}
	return finding.Path{} // The values themselves differ.
}

func (s *Shape) mapDifference(a, b Object) finding.Path {
	keys := append(Keys(a), Keys(b)...)
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		if path := s.Field(key).Difference(a[key], b[key]); path != nil {
			return finding.Path{key}.Child(path...)
		}
	}
	return nil
}

// listDifference compares two lists of one length.
func (s *Shape) listDifference(a, b []any) finding.Path {
	for i := range a {
		if path := s.Elem().Difference(a[i], b[i]); path != nil {
			return finding.Path{strconv.Itoa(i)}.Child(path...)
		}
	}
	return nil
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
