// Package usage finds the keys of the values that neither sandbox.yaml nor a rule reads.
package usage

// Tree says which parts of one value are read. A tree without branches stands for a value that is only looked at,
// as by an "if". Nothing is then known of its parts, so they all count as read.
type Tree struct {
	fields map[string]*Tree
	// items is what is read of every item of a list, or under every key of a map.
	items *Tree
	whole bool
}

// Field notes that a key is read by name, and returns the tree of its value.
func (t *Tree) Field(key string) *Tree {
	if t.fields == nil {
		t.fields = map[string]*Tree{}
	}
	if t.fields[key] == nil {
		t.fields[key] = &Tree{}
	}
	return t.fields[key]
}

// Items notes that any key or item may be read, and returns the tree that they share.
func (t *Tree) Items() *Tree {
	if t.items == nil {
		t.items = &Tree{}
	}
	return t.items
}

// ReadWhole notes that every part of the value may be read.
func (t *Tree) ReadWhole() { t.whole = true }

// IsWhole reports whether ReadWhole was called.
func (t *Tree) IsWhole() bool { return t.whole }

// MayRead reports whether the value under a key may be read.
func (t *Tree) MayRead(key string) bool { return t.whole || t.items != nil || t.fields[key] != nil }

// readers are all the trees that describe one value.
type readers []*Tree

// readEverything reports whether no part of the value can be called unread.
func (r readers) readEverything() bool {
	hasBranches := false
	for _, tree := range r {
		if tree.whole {
			return true
		}
		hasBranches = hasBranches || tree.fields != nil || tree.items != nil
	}
	return !hasBranches
}

// below returns the readers of one key or index. There are none if nothing reads it.
func (r readers) below(key string) readers {
	var below readers
	for _, tree := range r {
		if field := tree.fields[key]; field != nil {
			below = append(below, field)
		}
		if tree.items != nil {
			below = append(below, tree.items)
		}
	}
	return below
}

// names returns the keys that are read by name.
func (r readers) names() []string {
	var names []string
	for _, tree := range r {
		for name := range tree.fields {
			names = append(names, name)
		}
	}
	return names
}
