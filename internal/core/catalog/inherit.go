package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// RuleRef is the rule for a templateRef that leads nowhere.
const RuleRef = "template-ref"

// Lineage returns the entry's ancestors, starting with the most distant one, and then the entry itself.
func (e *Entry) Lineage() []*Entry {
	var entries []*Entry
	for entry := e; entry != nil; entry = entry.parent {
		entries = append(entries, entry)
	}
	slices.Reverse(entries)
	return entries
}

// link finds an entry's parent in a catalogue. If its chain of references is broken, it gets a finding instead.
func (e *Entry) link(c *Catalog) {
	chain := []string{e.Name}
	for ref := e.TemplateRef; ref != ""; ref = c.byName[ref].TemplateRef {
		if findings := c.checkRef(chain, ref); findings != nil {
			e.Findings = append(e.Findings, findings.Locate(e.Locate).About(e.Name)...)
			return
		}
		chain = append(chain, ref)
	}
	e.parent = c.byName[e.TemplateRef]
}

// checkRef reports why a chain of references cannot go on to one more template.
func (c *Catalog) checkRef(chain []string, ref string) finding.List {
	var problem, hint string
	switch {
	case slices.Contains(chain, ref):
		problem = "goes round"
		hint = "remove one of these references"
	case c.byName[ref] == nil:
		problem = "names no template"
		hint = c.suggestName(ref)
	case len(chain) > finding.MaxDepth:
		problem = fmt.Sprintf("nests deeper than the limit of %d", finding.MaxDepth)
		hint = "flatten the chain"
	default:
		return nil
	}
	return finding.Errorf(RuleRef, "templateRef %s: %s → %s", problem, strings.Join(chain, " → "), ref).
		On("templateRef").
		Hintf("%s", hint).
		List()
}

// inherit fills in what an entry leaves to its ancestors. Their patches are not merged, but applied in turn.
func (e *Entry) inherit() {
	if e.parent == nil {
		return
	}
	e.Data = manifest.Object{}
	for _, ancestor := range e.Lineage() {
		dropUninherited(e.Data, ancestor.Own)
		override(e.Data, ancestor.Own)
	}
	e.decode()
}

// dropUninherited removes the fields of a parent that do not pass to a child with these fields of its own.
func dropUninherited(inherited, own manifest.Object) {
	delete(inherited, "pool")
	delete(inherited, "aliases")
	isStatic := own["type"] == "static"
	if isStatic {
		delete(inherited, "pattern")
	}
	// A checkpoint fits only the image on which it was taken.
	if own["image"] != nil {
		delete(inherited, "checkpointRef")
	}
	// Examples hold only for the pattern and the image that they were written for.
	if isStatic || own["pattern"] != nil || own["image"] != nil {
		delete(inherited, "examples")
	}
}

// override lays a child's own fields over those that it inherits.
func override(inherited, own manifest.Object) {
	for key, value := range manifest.Copy(own) {
		if base := manifest.Map(inherited, key); base != nil && mergesByKey(key) {
			maps.Copy(base, manifest.Map(own, key))
		} else {
			inherited[key] = value
		}
	}
}

// mergesByKey reports whether a child adds to a field of its parent. Any other field is replaced whole.
func mergesByKey(field string) bool {
	return field == "envVars" || field == "metadata" || field == "resources"
}
