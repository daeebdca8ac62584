// Package catalog reads the catalogue of templates and finds the one that an ID names.
package catalog

import (
	"cmp"
	"encoding/json"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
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
	// Data is the entry as plain data, less the fields at fault and with what it inherits. Policies read it.
	Data manifest.Object
	// Own is the part of that which the entry states itself.
	Own manifest.Object
	// Findings is what is wrong with the entry's shape.
	Findings finding.List
	// Matcher returns the compiled pattern.
	Matcher func() (*Pattern, error)

	doc    *document.Document
	node   *yaml.Node
	parent *Entry
}

// Read parses a catalogue. It fails only if the file as a whole is unreadable; a faulty entry
// carries its own findings.
func Read(src document.Source) (*Catalog, finding.List) { return ReadBeside(src, nil) }

// ReadBeside is Read for a catalogue whose templateRefs may name the entries of a shared one.
func ReadBeside(src document.Source, shared *Catalog) (*Catalog, finding.List) {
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
	for _, e := range c.Entries {
		e.link(cmp.Or(shared, c))
	}
	for _, e := range c.Entries {
		if e.inherit(); e.Pattern != "" {
			c.dynamic = append(c.dynamic, e)
		}
	}
	return c, nil
}

func readEntry(doc *document.Document, node *yaml.Node) *Entry {
	value, findings := doc.Conform(node, schemas.Template())
	e := &Entry{doc: doc, node: node}
	if e.Data, _ = value.(manifest.Object); e.Data == nil {
		e.Data = manifest.Object{}
	}
	for i, f := range findings {
		if f.Rule == "unknown-key" && strings.Contains(f.Message, `"network.`) && strings.Contains(strings.ToLower(f.Message), "domain") {
			findings[i].Hint = "NetworkPolicy cannot express a domain name; give address ranges in allowCidrs or denyCidrs"
		}
	}
	e.Own, e.Findings = e.Data, findings
	e.decode()
	e.Findings.About(e.Name)
	e.Matcher = sync.OnceValues(func() (*Pattern, error) { return CompilePattern(e.Pattern) })
	return e
}

func (e *Entry) decode() {
	e.Template = Template{}
	if err := json.Unmarshal(manifest.JSON(e.Data), &e.Template); err != nil {
		e.Findings = append(e.Findings, finding.Errorf("wrong-type", "%v", err).At(e.doc.Of(e.node)).Hintf("see docs/configuration.md"))
	}
}

func (c *Catalog) add(e *Entry) {
	c.Entries = append(c.Entries, e)
	if c.byName[e.Name] == nil && e.Name != "" {
		c.byName[e.Name] = e
	}
}

// Named returns the first entry with a name, or nil.
func (c *Catalog) Named(name string) *Entry { return c.byName[name] }

// Position returns where the catalogue starts.
func (c *Catalog) Position() finding.Position { return c.doc.Of(c.doc.Root) }

// Locate returns the position of one of the entry's fields, which may be in an ancestor.
func (e *Entry) Locate(path finding.Path) finding.Position {
	if e.parent != nil && manifest.At(e.Own, path) == nil && manifest.At(e.Data, path) != nil {
		return e.parent.Locate(path)
	}
	return e.doc.Of(document.Find(e.node, path))
}
