package document

import (
	"errors"
	"io"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// ParseYAML parses a text of one document, and resolves its aliases and merge keys within the limits.
// The node is nil if the text holds no value.
func ParseYAML(text string) (*yaml.Node, *SyntaxError) {
	var root *yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var doc yaml.Node
		switch err := decoder.Decode(&doc); {
		case errors.Is(err, io.EOF):
			if root == nil {
				return nil, nil
			}
			return (&resolver{budget: 2*len(text) + aliasAllowance}).resolve(root, 1)
		case err != nil:
			return nil, yamlError(text, err)
		case len(doc.Content) == 0 || IsNull(doc.Content[0]):
		case root != nil:
			return nil, errorAt(doc.Content[0], finding.Errorf("syntax", "a second YAML document starts here").
				Hintf("this file holds one document: join the two, or remove one"))
		default:
			root = doc.Content[0]
		}
	}
}

func yamlError(text string, err error) *SyntaxError {
	message, line := strings.TrimPrefix(err.Error(), "yaml: "), 1
	if rest, ok := strings.CutPrefix(message, "line "); ok {
		number, after, _ := strings.Cut(rest, ": ")
		line, _ = strconv.Atoi(number)
		message = after
	}
	if strings.Contains(message, "max depth") {
		return tooDeep(&yaml.Node{Line: line})
	}
	line = firstBadLine(text, line, message)
	for i, text := range strings.SplitN(text, "\n", line+1) {
		if pastedKey(strings.TrimLeft(text, " -")) {
			return &SyntaxError{Finding: noBreakSpace(), Line: i + 1}
		}
	}
	hint := "check the indentation, and quote text that holds ': ' or ' #' or starts with a sign"
	if strings.Contains(message, "tab") || strings.Contains(message, "cannot start any token") {
		hint = "indent with spaces, not tabs, and quote text that starts with @ or `"
	}
	return &SyntaxError{Finding: finding.Errorf("syntax", "not valid YAML: %s", message).Hintf("%s", hint), Line: line}
}

// pastedKey recognises "key: value" copied from a web page with a no-break space, which YAML reads as one word.
func pastedKey(text string) bool {
	key, _, found := strings.Cut(text, ":\u00a0")
	return found && !strings.ContainsAny(key, " \n")
}

func noBreakSpace() finding.Finding {
	return finding.Errorf("syntax", "a no-break space follows the colon").Hintf("type a plain space there, or quote the text")
}

// firstBadLine corrects the parser, which often names the start of the enclosing block: the fault is
// on the first line with which the text fails in the same way.
func firstBadLine(text string, from int, message string) int {
	starts := append(lineStarts(text), len(text))
	low, high := max(from, 1), len(starts)-1
	if len(text) > finding.MaxObjectSize {
		return low
	}
	for low < high {
		middle := (low + high) / 2
		if err := yaml.Unmarshal([]byte(text[:starts[middle]]), new(yaml.Node)); err != nil && strings.HasSuffix(err.Error(), message) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

func errorAt(n *yaml.Node, f finding.Finding) *SyntaxError {
	return &SyntaxError{Finding: f, Line: n.Line, Column: n.Column}
}

func tooDeep(n *yaml.Node) *SyntaxError {
	return errorAt(n, finding.Errorf(finding.RuleLimit, "nesting is deeper than the limit of %d", finding.MaxDepth).Hintf("flatten the structure"))
}

// aliasAllowance is how many bytes aliases may add to a document.
const aliasAllowance = 4 * finding.MaxObjectSize

type resolver struct{ budget int }

// resolve rewrites the tree in place. An aliased node is shared, but charged at each use, since
// that is what every later walk of the tree will cost.
func (r *resolver) resolve(n *yaml.Node, depth int) (*yaml.Node, *SyntaxError) {
	if n.Kind == yaml.AliasNode {
		return r.alias(n, depth)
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

func (r *resolver) alias(n *yaml.Node, depth int) (*yaml.Node, *SyntaxError) {
	const nodeCost = 16
	var charge func(*yaml.Node, int) *SyntaxError
	charge = func(at *yaml.Node, depth int) *SyntaxError {
		// An alias that is still unresolved here lies inside its own anchor.
		if r.budget -= nodeCost + len(at.Value); r.budget < 0 || at.Kind == yaml.AliasNode {
			return errorAt(n, finding.Errorf(finding.RuleLimit, "YAML aliases expand past the limit of %s", finding.FormatSize(aliasAllowance)).
				Hintf("use fewer aliases inside anchors"))
		}
		if depth > finding.MaxDepth && at.Kind != yaml.ScalarNode {
			return tooDeep(n)
		}
		for _, child := range at.Content {
			if err := charge(child, depth+1); err != nil {
				return err
			}
		}
		return nil
	}
	return n.Alias, charge(n.Alias, depth)
}

// mergeKeys replaces each "<<" by the pairs that the mapping does not have itself.
func mergeKeys(n *yaml.Node) *SyntaxError {
	var sources []*yaml.Node
	for key, value := range Pairs(n) {
		switch {
		case key.Kind != yaml.ScalarNode:
			return errorAt(key, finding.Errorf("syntax", "a key must be text, not a list or a map").
				Hintf("quote text that starts with { or ["))
		case key.Tag == "!!merge" && value.Kind == yaml.SequenceNode:
			sources = append(sources, value.Content...)
		case key.Tag == "!!merge":
			sources = append(sources, value)
		}
	}
	if sources == nil {
		return nil
	}
	var content []*yaml.Node
	seen := map[string]bool{}
	for _, source := range append([]*yaml.Node{n}, sources...) {
		if source.Kind != yaml.MappingNode {
			return errorAt(source, finding.Errorf("syntax", "<< merges only maps").Hintf("point it at the anchor of a map"))
		}
		for key, value := range Pairs(source) {
			if key.Tag != "!!merge" && (source == n || !seen[key.Value]) {
				content, seen[key.Value] = append(content, key, value), true
			}
		}
	}
	n.Content = content
	return nil
}
