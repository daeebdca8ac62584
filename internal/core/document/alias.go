package document

import (
	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// aliasAllowance is how many bytes aliases may add to a document.
const aliasAllowance = 4 * finding.MaxObjectSize

// nodeCost is about how many bytes a node takes besides its text.
const nodeCost = 16

// resolver replaces aliases and merge keys.
type resolver struct {
	// budget is how many bytes aliases may still add.
	budget int
}

// resolve rewrites the tree in place. An aliased node is shared, but charged at each use, since
// that is what every later walk of the tree will cost.
func (r *resolver) resolve(n *yaml.Node, depth int) (*yaml.Node, *SyntaxError) {
	if n.Kind == yaml.AliasNode {
		return n.Alias, r.charge(n, n.Alias, depth)
	}
	if depth > finding.MaxDepth && n.Kind != yaml.ScalarNode {
		return nil, tooDeep(n)
	}
	if n.Style == 0 && pastedKey(n.Value) {
		return nil, errorAt(n, noBreakSpace())
	}
	for i, child := range n.Content {
		resolved, err := r.resolve(child, depth+1)
		if err != nil {
			return nil, err
		}
		n.Content[i] = resolved
	}
	if n.Kind == yaml.MappingNode {
		return n, mergeKeys(n)
	}
	return n, nil
}

// charge takes the size of a node that an alias refers to out of the budget.
func (r *resolver) charge(alias, n *yaml.Node, depth int) *SyntaxError {
	r.budget -= nodeCost + len(n.Value)
	// An alias that is still unresolved here lies inside its own anchor.
	if r.budget < 0 || n.Kind == yaml.AliasNode {
		limit := finding.FormatSize(aliasAllowance)
		return errorAt(alias, finding.Errorf(finding.RuleLimit, "YAML aliases expand past the limit of %s", limit).
			Hintf("use fewer aliases inside anchors"))
	}
	if depth > finding.MaxDepth && n.Kind != yaml.ScalarNode {
		return tooDeep(alias)
	}
	for _, child := range n.Content {
		if err := r.charge(alias, child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

const mergeTag = "!!merge"

// mergeKeys replaces each "<<" by the pairs that the mapping does not have itself.
func mergeKeys(n *yaml.Node) *SyntaxError {
	sources, err := mergeSources(n)
	if len(sources) == 0 {
		return err
	}
	var content []*yaml.Node
	seen := map[string]bool{}
	for _, source := range append([]*yaml.Node{n}, sources...) {
		if source.Kind != yaml.MappingNode {
			return errorAt(source, finding.Errorf(RuleSyntax, "<< merges only maps").
				Hintf("point it at the anchor of a map"))
		}
		for key, value := range Pairs(source) {
			// The mapping's own repeated keys stay, so that they are reported later.
			overridden := source != n && seen[key.Value]
			if key.Tag == mergeTag || overridden {
				continue
			}
			content = append(content, key, value)
			seen[key.Value] = true
		}
	}
	n.Content = content
	return nil
}

// mergeSources returns the nodes that a mapping merges in. It also refuses a key that is not text.
func mergeSources(n *yaml.Node) ([]*yaml.Node, *SyntaxError) {
	var sources []*yaml.Node
	for key, value := range Pairs(n) {
		switch {
		case key.Kind != yaml.ScalarNode:
			return nil, errorAt(key, finding.Errorf(RuleSyntax, "a key must be text, not a list or a map").
				Hintf("quote text that starts with { or ["))
		case key.Tag == mergeTag && value.Kind == yaml.SequenceNode:
			sources = append(sources, value.Content...)
		case key.Tag == mergeTag:
			sources = append(sources, value)
		}
	}
	return sources, nil
}
