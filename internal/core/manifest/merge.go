package manifest

import (
	"fmt"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/util/strategicpatch"
)

// Merge lays a strategic merge patch over a value of this shape, and changes neither.
func (s *Shape) Merge(base, patch Object) (merged Object, err error) {
	defer func() {
		// The library compares merge keys with ==, which panics if one is a list or a map.
		if r := recover(); r != nil {
			err = fmt.Errorf("a list item's merge key is not a plain value: %v", r)
		}
	}()
	return strategicpatch.StrategicMergeMapPatchUsingLookupPatchMeta(Copy(base), Copy(patch), patchMeta{s})
}

// Extend is Merge with new list items after the base's, where the library puts them first: the
// first container is kubectl's default, and a variable can refer only to earlier ones.
func (s *Shape) Extend(base, patch Object) (Object, error) {
	merged, err := s.Merge(base, patch)
	if err != nil {
		return nil, err
	}
	s.KeepOrder(merged, base)
	return merged, nil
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
		slices.SortStableFunc(v, func(a, b any) int { return s.rank(original, a) - s.rank(original, b) })
		for _, item := range v {
			s.Elem().KeepOrder(item, s.Match(original, item))
		}
	}
}

// rank returns the index of an item's match in a list, or the list's length if it has none.
func (s *Shape) rank(list []any, item any) int {
	for i := range list {
		if s.Match(list[i:i+1], item) != nil {
			return i
		}
	}
	return len(list)
}

// patchMeta tells the library how lists merge. Unlike its own lookup, it lets unknown fields pass.
type patchMeta struct{ shape *Shape }

func (m patchMeta) LookupPatchMetadataForStruct(
	key string,
) (strategicpatch.LookupPatchMeta, strategicpatch.PatchMeta, error) {
	return patchMeta{m.shape.Field(key)}, strategicpatch.PatchMeta{}, nil
}

func (m patchMeta) LookupPatchMetadataForSlice(
	key string,
) (strategicpatch.LookupPatchMeta, strategicpatch.PatchMeta, error) {
	var meta strategicpatch.PatchMeta
	field := m.shape.Field(key)
	if field != nil && field.strategy != "" {
		meta.SetPatchMergeKey(field.mergeKey)
		meta.SetPatchStrategies(strings.Split(field.strategy, ","))
	}
	return patchMeta{field.Elem()}, meta, nil
}

func (patchMeta) Name() string { return "object" }
