package document

import (
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// Find returns the node that best shows a path: the value of a scalar, the key of anything larger,
// and the nearest parent of a field that is not there.
func Find(n *yaml.Node, path finding.Path) *yaml.Node { return find(n, path, Child) }

func find(n *yaml.Node, path finding.Path, child func(*yaml.Node, string) (key, value *yaml.Node)) *yaml.Node {
	shown := n
	for _, step := range path {
		key, value := child(n, step)
		if value == nil {
			break
		}
		n = value
		shown = value
		if key != nil && (value.Kind != yaml.ScalarNode || IsNull(value)) {
			shown = key
		}
	}
	return shown
}

// Child returns a mapping's key and value, preferring the exact spelling, or a list's item.
func Child(n *yaml.Node, step string) (key, value *yaml.Node) {
	if n == nil {
		return nil, nil
	}
	if n.Kind == yaml.SequenceNode {
		return nil, listItem(n, step)
	}
	for k, v := range Pairs(n) {
		if k.Value == step {
			return k, v
		}
		if key == nil && fold(k.Value) == fold(step) {
			key = k
			value = v
		}
	}
	return key, value
}

func listItem(list *yaml.Node, step string) *yaml.Node {
	if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(list.Content) {
		return list.Content[i]
	}
	// A merge reorders containers and volumes, so a path may give an item's name.
	for _, item := range list.Content {
		if _, name := Child(item, "name"); name != nil && name.Value == step {
			return item
		}
	}
	return nil
}

// Pairs yields the keys and values of a mapping, and nothing for any other node.
func Pairs(n *yaml.Node) func(yield func(key, value *yaml.Node) bool) {
	return func(yield func(key, value *yaml.Node) bool) {
		if n == nil || n.Kind != yaml.MappingNode {
			return
		}
		for i := 0; i+1 < len(n.Content); i += 2 {
			if !yield(n.Content[i], n.Content[i+1]) {
				return
			}
		}
	}
}

// fold makes keys comparable whatever their letter case and stray spaces.
func fold(key string) string { return strings.ToLower(strings.TrimSpace(key)) }
