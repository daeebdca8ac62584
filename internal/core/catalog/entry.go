package catalog

import (
	"encoding/json"
	"sync"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/schemas"
)

// Entry is a template as it stands in its file.
type Entry struct {
	Template
	// Data is the entry as plain data, with what it inherits and without its faulty fields. Policies read it.
	Data manifest.Object
	// Own is the part of Data that the entry states itself.
	Own manifest.Object
	// Findings is what is wrong with the entry's shape.
	Findings finding.List
	// Matcher returns the compiled pattern.
	Matcher func() (*Pattern, error)

	doc    *document.Document
	node   *yaml.Node
	parent *Entry
}

func readEntry(doc *document.Document, node *yaml.Node) *Entry {
	value, findings := doc.Conform(node, schemas.Template())
	data, _ := value.(manifest.Object)
	if data == nil {
		data = manifest.Object{}
	}
	e := &Entry{Data: data, Own: data, Findings: findings, doc: doc, node: node}
	e.decode()
	e.Findings.About(e.Name)
	// The pattern is compiled on first use, by which time the entry may have inherited one.
	e.Matcher = sync.OnceValues(func() (*Pattern, error) { return CompilePattern(e.Pattern) })
	return e
}

// decode sets the entry's Template from its Data.
func (e *Entry) decode() {
	e.Template = Template{}
	if err := json.Unmarshal(manifest.JSON(e.Data), &e.Template); err != nil {
		f := finding.Errorf(ruleWrongType, "%v", err).At(e.doc.Of(e.node)).Hintf("see docs/configuration.md")
		e.Findings = append(e.Findings, f)
	}
}

// Locate returns the position of one of the entry's fields, which may be in an ancestor.
func (e *Entry) Locate(path finding.Path) finding.Position {
	inherited := e.parent != nil && manifest.At(e.Own, path) == nil && manifest.At(e.Data, path) != nil
	if inherited {
		return e.parent.Locate(path)
	}
	return e.doc.LocateFrom(e.node, path)
}
