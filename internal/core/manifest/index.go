package manifest

// Index finds the items of one list by their merge key, without a search for each.
type Index struct {
	shape *Shape
	list  []any
	// first holds the place of the first item with each key.
	first map[any]int
}

// Index prepares a list of this shape for many lookups. If the shape has no merge key, no lookup finds anything.
func (s *Shape) Index(list []any) Index {
	index := Index{shape: s, list: list}
	if s == nil || s.mergeKey == "" || len(list) == 0 {
		return index
	}
	index.first = make(map[any]int, len(list))
	for i := len(list) - 1; i >= 0; i-- {
		if item, ok := list[i].(Object); ok {
			index.first[hashable(item[s.mergeKey])] = i
		}
	}
	return index
}

// Match returns the item that a strategic merge would pair with the given one, or nil.
func (x Index) Match(item any) Object {
	place := x.rank(item)
	if place == len(x.list) {
		return nil
	}
	match, _ := x.list[place].(Object)
	return match
}

// rank returns the place of an item's match, or the list's length if it has none.
func (x Index) rank(item any) int {
	wanted, _ := item.(Object)
	if wanted == nil || x.first == nil {
		return len(x.list)
	}
	if place, ok := x.first[hashable(wanted[x.shape.mergeKey])]; ok {
		return place
	}
	return len(x.list)
}

// encodedKey stands for a merge key that is, by mistake, a list or a map.
type encodedKey string

func hashable(key any) any {
	switch key.(type) {
	case Object, []any:
		return encodedKey(JSON(key))
	}
	return key
}

// ByNames returns the first item with each name.
func ByNames(items []Object) map[string]Object {
	named := make(map[string]Object, len(items))
	for _, item := range items {
		if name, ok := item["name"].(string); ok && named[name] == nil {
			named[name] = item
		}
	}
	return named
}
