// Package convert turns other systems' templates into catalogue entries, and never drops a field in silence.
package convert

import (
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

// origin is who sends a foreign template, which decides how far it is trusted.
type origin int

const (
	// tenant is a team that calls the API. What cannot be honoured is an error.
	tenant origin = iota
	// platform is the catalogue's owner, importing a file. What cannot be carried over is a warning.
	platform
)

// reader takes fields out of a document, and then reports those that nobody took.
type reader struct {
	doc      *document.Document
	origin   origin
	taken    map[*yaml.Node]bool
	findings finding.List
}

// field is a place in the document. Its node is nil if nothing is there.
type field struct {
	*reader
	node *yaml.Node
	path finding.Path
}

func newReader(doc *document.Document, origin origin) field {
	return field{reader: &reader{doc: doc, origin: origin, taken: map[*yaml.Node]bool{}}, node: doc.Root}
}

func (f field) at(path ...string) field {
	for _, step := range path {
		_, f.node = document.Child(f.node, step)
	}
	f.path = f.path.Child(path...)
	return f
}

// either returns the first of two keys that is there.
func (f field) either(first, second string) field {
	if f.at(first).present() {
		return f.at(first)
	}
	return f.at(second)
}

func (f field) present() bool { return !document.IsNull(f.node) }

// is takes a field that is absent or of a kind, and reports whether it is there.
func (f field) is(kind yaml.Kind) bool {
	if f.present() && f.node.Kind != kind {
		f.fail("wrong-type", "must be "+map[yaml.Kind]string{yaml.ScalarNode: "text", yaml.SequenceNode: "a list", yaml.MappingNode: "a map"}[kind], "correct it")
	}
	return f.present() && f.node.Kind == kind
}

func (f field) text() string {
	if !f.is(yaml.ScalarNode) {
		return ""
	}
	f.skip()
	return f.node.Value
}

func (f field) number() int {
	text := f.text()
	n, err := strconv.Atoi(text)
	if text != "" && err != nil {
		f.fail("wrong-type", "must be a whole number", "correct it")
	}
	return n
}

func (f field) items() (items []field) {
	if f.is(yaml.SequenceNode) {
		for i := range f.node.Content {
			items = append(items, f.at(strconv.Itoa(i)))
		}
	}
	return items
}

func (f field) texts() (texts []string) {
	for _, item := range f.items() {
		texts = append(texts, item.text())
	}
	return texts
}

func (f field) textMap() map[string]string {
	texts := map[string]string{}
	if f.is(yaml.MappingNode) {
		for key := range document.Pairs(f.node) {
			texts[key.Value] = f.at(key.Value).text()
		}
	}
	return texts
}

// skip takes a field whose value has no bearing.
func (f field) skip() { f.taken[f.node] = true }

// fail reports a field that makes the template unusable.
func (f field) fail(rule, problem, hint string) {
	f.skip()
	f.findings = append(f.findings, finding.Errorf(rule, "%s %s", f.path, problem).At(f.doc.Locate(f.path)).Hintf("%s", hint))
}

// lose reports a field that we have no way to honour, if it is there.
func (f field) lose(hint string) {
	if !f.present() || f.node.Kind != yaml.ScalarNode && len(f.node.Content) == 0 {
		return
	}
	if f.origin == tenant {
		f.fail("unsupported", "cannot be honoured", hint)
		return
	}
	f.skip()
	f.findings = append(f.findings, finding.Warnf("not-imported", "%s is not carried over", f.path).At(f.doc.Locate(f.path)).Hintf("%s", hint))
}

// finish reports the largest parts of which nothing was taken.
func (f field) finish() finding.List {
	switch {
	case f.node == nil || f.taken[f.node]:
	case len(f.path) > 0 && !f.touched(f.node):
		f.lose("helm-sandbox has nothing like it; check its spelling, or leave it out")
	case f.node.Kind == yaml.SequenceNode:
		for _, item := range f.items() {
			item.finish()
		}
	default:
		for key, value := range document.Pairs(f.node) {
			field{f.reader, value, f.path.Child(key.Value)}.finish()
		}
	}
	return f.findings
}

func (r *reader) touched(n *yaml.Node) bool {
	return r.taken[n] || slices.ContainsFunc(n.Content, r.touched)
}
