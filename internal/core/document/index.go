package document

import (
	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// maxSearchedKeys is the size up to which a search of a mapping is cheaper than an index.
const maxSearchedKeys = 32

type pair struct{ key, value *yaml.Node }

// keyIndex holds the first pair of a mapping with each key.
type keyIndex struct{ exact, folded map[string]pair }

func newKeyIndex(mapping *yaml.Node) *keyIndex {
	index := &keyIndex{exact: map[string]pair{}, folded: map[string]pair{}}
	for key, value := range Pairs(mapping) {
		if _, isTaken := index.exact[key.Value]; !isTaken {
			index.exact[key.Value] = pair{key, value}
		}
		if _, isTaken := index.folded[fold(key.Value)]; !isTaken {
			index.folded[fold(key.Value)] = pair{key, value}
		}
	}
	return index
}

// Child is the function Child for a node of this document. It indexes a large mapping on first use, so that a lookup
// of each of its keys is not quadratic.
func (d *Document) Child(n *yaml.Node, step string) (key, value *yaml.Node) {
	if n == nil || n.Kind != yaml.MappingNode || len(n.Content) <= 2*maxSearchedKeys {
		return Child(n, step)
	}
	stored, isIndexed := d.indexes.Load(n)
	if !isIndexed {
		stored, _ = d.indexes.LoadOrStore(n, newKeyIndex(n))
	}
	index, _ := stored.(*keyIndex)
	found, isExact := index.exact[step]
	if !isExact {
		found = index.folded[fold(step)]
	}
	return found.key, found.value
}

// LocateFrom returns the position of a path from one of the document's nodes.
func (d *Document) LocateFrom(n *yaml.Node, path finding.Path) finding.Position {
	return d.Of(find(n, path, d.Child))
}
