// Package document reads JSON and YAML as people save them, and keeps the position of every value.
package document

import (
	"regexp"
	"strings"
	"sync"
	"unicode"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// Document is a parsed file. Its tree holds no aliases and no merge keys.
type Document struct {
	*File
	// Root is nil when the file holds no value.
	Root *yaml.Node
	// indexes holds a *keyIndex for each large mapping in which a key has been looked up.
	indexes sync.Map
}

// Read decodes and parses a source that holds one JSON or YAML value.
func Read(src Source) (*Document, finding.List) {
	file, problems := Open(src)
	if problems != nil {
		return nil, problems
	}
	if content := strings.TrimLeftFunc(file.Text, unicode.IsSpace); strings.HasPrefix(content, "```") {
		return nil, finding.Errorf(RuleSyntax, "the text is inside a Markdown code fence").
			At(file.AtOffset(len(file.Text) - len(content))).
			Hintf("remove the lines that start with ```").List()
	}
	root, err := parse(file)
	if err != nil {
		return nil, err.Finding.At(file.At(err.Line, err.Column)).List()
	}
	return &Document{File: file, Root: root}, nil
}

func parse(file *File) (*yaml.Node, *SyntaxError) {
	if !looksLikeJSON(file.Text) {
		return ParseYAML(file.Text)
	}
	root, err := parseJSON(file.Text)
	if err != nil && mayBeYAML(file) {
		return ParseYAML(file.Text)
	}
	return root, err
}

func looksLikeJSON(text string) bool {
	text = strings.TrimLeft(text, " \t\n")
	return text != "" && strings.ContainsRune("[{/", rune(text[0]))
}

// mayBeYAML keeps broken JSON from being read as flow-style YAML, which forgives too much.
func mayBeYAML(f *File) bool {
	namedYAML := strings.HasSuffix(f.Name, ".yaml") || strings.HasSuffix(f.Name, ".yml")
	// An indented source is a key of a manifest, whose name says nothing about the key's format.
	if namedYAML && f.Indent == 0 {
		return true
	}
	if strings.HasSuffix(f.Name, ".json") {
		return false
	}
	// This is compiled here because only text that is not valid JSON gets this far.
	startsWithQuotedKeyOrComment := regexp.MustCompile(`^[\s\[]*(\{\s*["/]|/)`)
	return !startsWithQuotedKeyOrComment.MatchString(f.Text)
}

// Of returns the position of a node.
func (d *Document) Of(n *yaml.Node) finding.Position {
	if n == nil {
		return d.At(1, 1)
	}
	return d.At(n.Line, n.Column)
}

// Locate returns the position of a path from the root.
func (d *Document) Locate(path finding.Path) finding.Position { return d.LocateFrom(d.Root, path) }
