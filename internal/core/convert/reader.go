// Package convert turns other systems' templates into catalogue entries, and reports every field that it drops.
package convert

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

const (
	ruleWrongType   = "wrong-type"
	ruleNotImported = "not-imported"
)

// sender is who sends a foreign template, which decides how far it is trusted.
type sender int

const (
	// team calls the API. A field that cannot be converted is an error.
	team sender = iota
	// administrator imports a file into the catalogue. A field that cannot be converted is a warning.
	administrator
)

// reader reads fields from a document, and then reports those that were not read.
type reader struct {
	doc      *document.Document
	sender   sender
	read     map[*yaml.Node]bool
	findings finding.List
}

// field is a place in the document. Its node is nil if nothing is there. The methods that return its value mark it
// as read, report a value of the wrong type, and return the zero value for a field that is absent.
type field struct {
	*reader
	node *yaml.Node
	path finding.Path
}

// rootOf starts to read a document.
func rootOf(doc *document.Document, from sender) field {
	r := &reader{doc: doc, sender: from, read: map[*yaml.Node]bool{}}
	return field{reader: r, node: doc.Root}
}

func (f field) at(path ...string) field {
	for _, step := range path {
		_, f.node = f.doc.Child(f.node, step)
	}
	f.path = f.path.Child(path...)
	return f
}

// either returns the first of two keys that is present.
func (f field) either(first, second string) field {
	if f.at(first).present() {
		return f.at(first)
	}
	return f.at(second)
}

func (f field) present() bool { return !document.IsNull(f.node) }

// expect reports whether the field is present and of a kind. A field of another kind is an error.
func (f field) expect(kind yaml.Kind) bool {
	if !f.present() {
		return false
	}
	if f.node.Kind != kind {
		f.fail(ruleWrongType, "must be "+kindName(kind), "correct it")
		return false
	}
	return true
}

func kindName(kind yaml.Kind) string {
	switch kind {
	case yaml.SequenceNode:
		return "a list"
	case yaml.MappingNode:
		return "a map"
	default:
		return "text"
	}
}

func (f field) text() string {
	if !f.expect(yaml.ScalarNode) {
		return ""
	}
	f.markRead()
	return f.node.Value
}

// literalText is text that must not hold a placeholder of the source's own tooling.
func (f field) literalText() string {
	text := f.text()
	if isPlaceholder(text) {
		f.fail("placeholder", "holds the placeholder "+finding.Quote(text), "fill it in first, such as with envsubst")
	}
	return text
}

func isPlaceholder(text string) bool {
	return strings.Contains(text, "${") || strings.HasPrefix(text, "<")
}

// image is an image reference, which must be present and valid.
func (f field) image() string {
	text := f.literalText()
	if text == "" {
		f.fail("image-missing", "is missing", "add one, such as python:3.12-slim")
		return ""
	}
	if _, err := manifest.ParseImage(text); err != nil && !isPlaceholder(text) {
		problem := finding.Quote(text) + " is not a valid image reference"
		f.fail("image-reference", problem, "write it as registry/repository:tag")
	}
	return text
}

func (f field) number() int {
	text := f.text()
	if text == "" {
		return 0
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		f.fail(ruleWrongType, "must be a whole number", "correct it")
	}
	return n
}

func (f field) items() []field {
	if !f.expect(yaml.SequenceNode) {
		return nil
	}
	items := make([]field, len(f.node.Content))
	for i := range items {
		items[i] = f.at(strconv.Itoa(i))
	}
	return items
}

func (f field) texts() []string {
	var texts []string
	for _, item := range f.items() {
		texts = append(texts, item.text())
	}
	return texts
}

func (f field) textMap() map[string]string {
	texts := map[string]string{}
	if !f.expect(yaml.MappingNode) {
		return texts
	}
	for key := range document.Pairs(f.node) {
		texts[key.Value] = f.at(key.Value).text()
	}
	return texts
}

// markRead keeps the field, and all that is in it, from being reported as dropped.
func (f field) markRead() { f.read[f.node] = true }

// fail reports a field that makes the template unusable.
func (f field) fail(rule, problem, hint string) {
	f.report(finding.Errorf(rule, "%s %s", f.path, problem), hint)
}

// drop reports a field that cannot be converted, unless it is absent or empty.
func (f field) drop(hint string) {
	if !f.present() {
		return
	}
	if f.node.Kind != yaml.ScalarNode && len(f.node.Content) == 0 {
		return
	}
	if f.sender == team {
		f.fail("unsupported", "cannot be honoured", hint)
		return
	}
	f.report(finding.Warnf(ruleNotImported, "%s is not carried over", f.path), hint)
}

// dropPart is drop for one consequence of a field that is otherwise converted.
func (f field) dropPart(part, hint string) {
	if f.sender == team {
		f.fail("unsupported", "cannot be honoured together with "+part, hint)
		return
	}
	f.report(finding.Warnf(ruleNotImported, "%s is carried over without %s", f.path, part), hint)
}

func (f field) report(problem finding.Finding, hint string) {
	f.markRead()
	f.findings = append(f.findings, problem.At(f.doc.Locate(f.path)).Hintf("%s", hint))
}

// dropUnread reports the largest parts of the field of which nothing was read.
func (f field) dropUnread() {
	if f.node == nil || f.read[f.node] {
		return
	}
	if len(f.path) > 0 && !f.anyRead(f.node) {
		f.drop("helm-sandbox has nothing like it; check its spelling, or leave it out")
		return
	}
	if f.node.Kind == yaml.SequenceNode {
		for _, item := range f.items() {
			item.dropUnread()
		}
		return
	}
	for key, value := range document.Pairs(f.node) {
		child := field{reader: f.reader, node: value, path: f.path.Child(key.Value)}
		child.dropUnread()
	}
}

func (r *reader) anyRead(node *yaml.Node) bool {
	return r.read[node] || slices.ContainsFunc(node.Content, r.anyRead)
}
