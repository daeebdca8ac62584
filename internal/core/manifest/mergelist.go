package manifest

import (
	"slices"
	"strings"
)

// Kubernetes' library searches a list for each of its items, even inside a sort, so it takes seconds for a few
// thousand. This file merges the plain lists first, to the same result, and leaves it all else. A directive stays the
// library's work. None can come from a caller: the API server drops those in a stub's lists.

// mergePlainLists merges the patch's plain lists into the base, and removes them from the patch.
func (s *Shape) mergePlainLists(base, patch Object) error {
	if hasDirective(patch) {
		return nil
	}
	for key, value := range patch {
		field := s.Field(key)
		if child, isMap := value.(Object); isMap && Map(base, key) != nil {
			if err := field.mergePlainLists(Map(base, key), child); err != nil {
				return err
			}
		}
		items, isList := value.([]any)
		baseItems, hasBase := base[key].([]any)
		if !isList || !hasBase || !field.isPlainMerge(baseItems) || !field.isPlainMerge(items) {
			continue
		}
		merged, err := field.mergeList(baseItems, items)
		if err != nil {
			return err
		}
		base[key] = merged
		delete(patch, key)
	}
	return nil
}

func hasDirective(object Object) bool {
	for key := range object {
		if IsDirective(key) {
			return true
		}
	}
	return false
}

// isPlainMerge reports whether a list is one that merges, and each of its items has a key and no directive.
func (s *Shape) isPlainMerge(list []any) bool {
	if s == nil || !strings.Contains(s.strategy, "merge") {
		return false
	}
	return !slices.ContainsFunc(list, func(item any) bool {
		object, _ := item.(Object)
		_, isText := s.keyOf(item).(string)
		_, isNumber := s.keyOf(item).(int64)
		isKey := isText || (isNumber && s.mergeKey != "")
		return !isKey || hasDirective(object)
	})
}

// keyOf returns what identifies an item of a list that merges. A list with no merge key is a set of texts.
func (s *Shape) keyOf(item any) any {
	if s.mergeKey == "" {
		return item
	}
	object, _ := item.(Object)
	return object[s.mergeKey]
}

// places returns the place of the first item with each key.
func (s *Shape) places(list []any) map[any]int {
	places := make(map[any]int, len(list))
	for i, item := range slices.Backward(list) {
		places[s.keyOf(item)] = i
	}
	return places
}

// mergeList merges each of the patch's items into the first that has its key, or else adds it.
func (s *Shape) mergeList(base, patch []any) ([]any, error) {
	merged := make([]any, 0, len(base)+len(patch))
	places := make(map[any]int, cap(merged))
	for i, item := range slices.Concat(base, patch) {
		place, isKnown := places[s.keyOf(item)]
		object, isMap := item.(Object)
		switch {
		case !isKnown:
			places[s.keyOf(item)] = len(merged)
			merged = append(merged, item)
		case isMap && i < len(base):
			merged = append(merged, item) // The base keeps its own duplicates.
		case isMap:
			earlier, _ := merged[place].(Object)
			both, err := s.elem.mergeInPlace(earlier, object)
			if err != nil {
				return nil, err
			}
			merged[place] = both
		}
	}
	return s.inMergeOrder(merged, s.places(base), s.places(patch)), nil
}

// inMergeOrder puts the patch's items in the patch's order. Each of the others goes before the first of them that it
// came before in the base.
func (s *Shape) inMergeOrder(merged []any, inBase, inPatch map[any]int) []any {
	var patched, others []any
	for _, item := range merged {
		if _, isPatched := inPatch[s.keyOf(item)]; isPatched {
			patched = append(patched, item)
		} else {
			others = append(others, item)
		}
	}
	slices.SortStableFunc(patched, func(a, b any) int { return inPatch[s.keyOf(a)] - inPatch[s.keyOf(b)] })
	slices.SortStableFunc(others, func(a, b any) int { return inBase[s.keyOf(a)] - inBase[s.keyOf(b)] })

	ordered := make([]any, 0, len(merged))
	for _, item := range patched {
		place, wasThere := inBase[s.keyOf(item)]
		for wasThere && len(others) > 0 && inBase[s.keyOf(others[0])] < place {
			ordered = append(ordered, others[0])
			others = others[1:]
		}
		ordered = append(ordered, item)
	}
	return append(ordered, others...)
}
