// Package catalog reads the catalogue of templates and finds the one that an ID names.
package catalog

import (
	"encoding/json"
	"sync"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/document"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/manifest"
	"helm-sandbox/schemas"
)

// Catalog is an ordered list of templates. It is not changed once read.
type Catalog struct {
	Entries []*Entry
	byName  map[string]*Entry
	dynamic []*Entry
	doc     *document.Document
}

// Entry is a template as it stands in its file.
type Entry struct {
	Template
	// Data is the entry as plain data, less the fields at fault. Policies read it.
	Data manifest.Object
	// Findings is what is wrong with the entry's shape.
	Findings finding.List
	// Matcher returns the compiled pattern.
	Matcher func() (*Pattern, error)

	doc  *document.Document
	node *yaml.Node
}

// Read parses a catalogue. It fails only if the file as a whole is unreadable; a faulty entry
// carries its own findings.
func Read(src document.Source) (*Catalog, finding.List) {
	doc, findings := document.Read(src)
	if findings != nil {
		return nil, findings
	}
	if doc.Root == nil || doc.Root.Kind == yaml.ScalarNode {
		return nil, finding.Errorf("wrong-type", "the catalogue holds no list of templates").At(doc.Of(doc.Root)).
			Hintf(`write one such as [{"name": "python", "image": "python:3.11-slim", "description": "Python"}], or [] for none`).List()
	}
	nodes := doc.Root.Content
	if doc.Root.Kind == yaml.MappingNode {
		nodes = []*yaml.Node{doc.Root}
	}
	c := &Catalog{doc: doc, byName: make(map[string]*Entry, len(nodes))}
	for _, node := range nodes {
		c.add(readEntry(doc, node))
	}
	return c, nil
}

func readEntry(doc *document.Document, node *yaml.Node) *Entry {
	value, findings := doc.Conform(node, schemas.Template())
	e := &Entry{doc: doc, node: node}
	if e.Data, _ = value.(manifest.Object); e.Data == nil {
		e.Data = manifest.Object{}
	}
	if err := json.Unmarshal(manifest.JSON(e.Data), &e.Template); err != nil {
		findings = append(findings, finding.Errorf("wrong-type", "%v", err).At(doc.Of(node)).Hintf("see docs/configuration.md"))
	}
	e.Findings = findings.About(e.Name)
	e.Matcher = sync.OnceValues(func() (*Pattern, error) { return CompilePattern(e.Pattern) })
	return e
}

func (c *Catalog) add(e *Entry) {
	c.Entries = append(c.Entries, e)
	if c.byName[e.Name] == nil && e.Name != "" {
		c.byName[e.Name] = e
	}
	if e.Pattern != "" {
		c.dynamic = append(c.dynamic, e)
	}
}

// Named returns the first entry with a name, or nil.
func (c *Catalog) Named(name string) *Entry { return c.byName[name] }

// Position returns where the catalogue starts.
func (c *Catalog) Position() finding.Position { return c.doc.Of(c.doc.Root) }

// Locate returns the position of one of the entry's fields.
func (e *Entry) Locate(path finding.Path) finding.Position {
	return e.doc.Of(document.Find(e.node, path))
}
