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
	return s.mergeInPlace(Copy(base), Copy(patch))
}

// mergeInPlace is Merge for values that it may change.
func (s *Shape) mergeInPlace(base, patch Object) (Object, error) {
	if err := s.mergePlainLists(base, patch); err != nil {
		return nil, err
	}
	return strategicpatch.StrategicMergeMapPatchUsingLookupPatchMeta(base, patch, patchMeta{s})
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
		index := s.Index(original)
		slices.SortStableFunc(v, func(a, b any) int { return index.rank(a) - index.rank(b) })
		for _, item := range v {
			s.Elem().KeepOrder(item, index.Match(item))
		}
	}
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
