package document

import (
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// Document is a parsed file. Its tree holds no aliases and no merge keys.
type Document struct {
	*File
	// Root is nil when the file holds no value.
	Root *yaml.Node
}

// Read decodes and parses a source that holds one JSON or YAML value.
func Read(src Source) (*Document, finding.List) {
	file, problems := Open(src)
	if problems != nil {
		return nil, problems
	}
	if at := strings.Index(file.Text, "```"); at >= 0 && strings.TrimSpace(file.Text[:at]) == "" {
		return nil, finding.Errorf("syntax", "the text is inside a Markdown code fence").At(file.AtOffset(at)).
			Hintf("remove the lines that start with ```").List()
	}
	var (
		root *yaml.Node
		err  *SyntaxError
	)
	if looksLikeJSON(file.Text) {
		root, err = parseJSON(file.Text)
		if err != nil && mayBeYAML(file) {
			root, err = ParseYAML(file.Text)
		}
	} else {
		root, err = ParseYAML(file.Text)
	}
	if err != nil {
		return nil, err.Finding.At(file.At(err.Line, err.Column)).List()
	}
	return &Document{File: file, Root: root}, nil
}

func looksLikeJSON(text string) bool {
	text = strings.TrimLeft(text, " \t\n")
	return text != "" && strings.ContainsRune("[{/", rune(text[0]))
}

// mayBeYAML keeps broken JSON from being read as flow-style YAML, which forgives too much.
func mayBeYAML(f *File) bool {
	if f.Indent == 0 && (strings.HasSuffix(f.Name, ".yaml") || strings.HasSuffix(f.Name, ".yml")) {
		return true
	}
	return !strings.HasSuffix(f.Name, ".json") && !regexp.MustCompile(`^[\s\[]*(\{\s*["/]|/)`).MatchString(f.Text)
}

// SyntaxError is a finding at a line and column of a text whose file is not known.
type SyntaxError struct {
	Finding      finding.Finding
	Line, Column int
}

// Of returns the position of a node.
func (d *Document) Of(n *yaml.Node) finding.Position {
	if n == nil {
		return d.At(1, 1)
	}
	return d.At(n.Line, n.Column)
}

// Locate returns the position of a path from the root.
func (d *Document) Locate(path finding.Path) finding.Position { return d.Of(Find(d.Root, path)) }

// Find returns the node that best shows a path: the value of a scalar, the key of anything larger,
// and the nearest parent of a field that is not there.
func Find(n *yaml.Node, path finding.Path) *yaml.Node {
	shown := n
	for _, step := range path {
		key, value := Child(n, step)
		if value == nil {
			break
		}
		n, shown = value, value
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
		if i, err := strconv.Atoi(step); err == nil && i >= 0 && i < len(n.Content) {
			return nil, n.Content[i]
		}
		// A merge reorders containers and volumes, so a path may give an item's name.
		for _, item := range n.Content {
			if _, name := Child(item, "name"); name != nil && name.Value == step {
				return nil, item
			}
		}
		return nil, nil
	}
	for k, v := range Pairs(n) {
		if k.Value == step {
			return k, v
		}
		if key == nil && fold(k.Value) == fold(step) {
			key, value = k, v
		}
	}
	return key, value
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
