// Package catalog reads the catalogue of templates and finds the one that an ID names.
package catalog

import (
	"cmp"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

const ruleWrongType = "wrong-type"

// Catalog is an ordered list of templates. It is not changed once read.
type Catalog struct {
	Entries []*Entry
	byName  map[string]*Entry
	byAlias map[string]*Entry
	// withPattern lists the entries that have a pattern, in the order in which they are tried.
	withPattern []*Entry
	doc         *document.Document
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
		const example = `[{"name": "python", "image": "python:3.11-slim", "description": "Python"}]`
		return nil, finding.Errorf(ruleWrongType, "the catalogue holds no list of templates").
			At(doc.Of(doc.Root)).
			Hintf("write one such as %s, or [] for none", example).
			List()
	}
	nodes := doc.Root.Content
	// A single template needs no list around it.
	if doc.Root.Kind == yaml.MappingNode {
		nodes = []*yaml.Node{doc.Root}
	}
	c := &Catalog{doc: doc, byName: make(map[string]*Entry, len(nodes)), byAlias: map[string]*Entry{}}
	for _, node := range nodes {
		c.add(readEntry(doc, node))
	}
	// Every entry needs its parent before any can inherit, since a parent may come later in the file.
	for _, entry := range c.Entries {
		entry.link(cmp.Or(shared, c))
	}
	for _, entry := range c.Entries {
		entry.inherit()
		if entry.Pattern != "" {
			c.withPattern = append(c.withPattern, entry)
		}
	}
	return c, nil
}

func (c *Catalog) add(entry *Entry) {
	c.Entries = append(c.Entries, entry)
	if c.byName[entry.Name] == nil && entry.Name != "" {
		c.byName[entry.Name] = entry
	}
	for _, alias := range entry.Aliases {
		c.byAlias[alias] = cmp.Or(c.byAlias[alias], entry)
	}
}

// Named returns the first entry with a name, or nil.
func (c *Catalog) Named(name string) *Entry { return c.byName[name] }

// Position returns where the catalogue starts.
func (c *Catalog) Position() finding.Position { return c.doc.Of(c.doc.Root) }
