package manifest

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// At returns the value at a path, or nil. A list's item may be given by its index or by its name.
func At(value any, path finding.Path) any {
	for _, step := range path {
		value = child(value, step)
	}
	return value
}

func child(value any, step string) any {
	list, isList := value.([]any)
	if !isList {
		object, _ := value.(Object)
		return object[step]
	}
	i, err := strconv.Atoi(step)
	if err != nil {
		i = slices.IndexFunc(list, func(item any) bool { return child(item, "name") == step })
	}
	if i < 0 || i >= len(list) {
		return nil
	}
	return list[i]
}

// ByName returns a path with the names of a value's list items for their indexes, so that it also
// leads through a patch of that value.
func ByName(value any, path finding.Path) finding.Path {
	path = slices.Clone(path)
	for i, step := range path {
		_, isList := value.([]any)
		value = child(value, step)
		if isList {
			name, _ := child(value, "name").(string)
			path[i] = cmp.Or(name, step)
		}
	}
	return path
}

// IsDirective reports whether a key instructs a strategic merge, as $patch does.
func IsDirective(key string) bool { return strings.HasPrefix(key, "$") }

// Translate takes a path in one value of this shape, and returns the path of the same field in another, such as a
// patch of it. List items correspond by their merge key. If the other lacks an item, the path ends at its list.
func (s *Shape) Translate(path finding.Path, from, to any) finding.Path {
	path = slices.Clone(path)
	for i, step := range path {
		_, isList := from.([]any)
		from = child(from, step)
		if !isList {
			s = s.Field(step)
			to = child(to, step)
			continue
		}
		items, _ := to.([]any)
		index, _ := strconv.Atoi(step)
		// Two items may have the same key by mistake, so the same place comes first.
		isInPlace := index < len(items) && (s == nil || s.mergeKey == "" || s.Match(items[index:index+1], from) != nil)
		if !isInPlace {
			index = s.Index(items).rank(from)
		}
		if index == len(items) {
			return path[:i]
		}
		path[i] = strconv.Itoa(index)
		s = s.Elem()
		to = items[index]
	}
	return path
}
