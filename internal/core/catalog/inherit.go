package catalog

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// RuleRef is the rule for a templateRef that leads nowhere.
const RuleRef = "template-ref"

// Lineage returns the entry's ancestors, eldest first, and then the entry.
func (e *Entry) Lineage() (entries []*Entry) {
	for ; e != nil; e = e.parent {
		entries = append(entries, e)
	}
	slices.Reverse(entries)
	return entries
}

// link finds an entry's parent in a catalogue, or reports the chain that never ends in a template.
func (e *Entry) link(c *Catalog) {
	chain := []string{e.Name}
	for at := e; at.TemplateRef != ""; at = c.byName[at.TemplateRef] {
		var f finding.Finding
		switch cycle := slices.Contains(chain, at.TemplateRef); {
		case cycle:
			f = finding.Errorf(RuleRef, "templateRef goes round").Hintf("remove one of these references")
		case c.byName[at.TemplateRef] == nil:
			f = finding.Errorf(RuleRef, "templateRef names no template").Hintf("%s", finding.Suggest(at.TemplateRef, slices.Collect(maps.Keys(c.byName))))
		case len(chain) > finding.MaxDepth:
			f = finding.Errorf(RuleRef, "templateRef nests deeper than the limit of %d", finding.MaxDepth).Hintf("flatten the chain")
		}
		if chain = append(chain, at.TemplateRef); f.Rule != "" {
			f.Message += ": " + strings.Join(chain, " → ")
			e.Findings = append(e.Findings, f.On("templateRef").List().Locate(e.Locate).About(e.Name)...)
			return
		}
	}
	e.parent = c.byName[e.TemplateRef]
}

// inherit fills in what an entry leaves to its ancestors. Their patches are not merged, but applied in turn.
func (e *Entry) inherit() {
	if e.parent == nil {
		return
	}
	e.Data = manifest.Object{}
	for _, ancestor := range e.Lineage() {
		own := ancestor.Own
		delete(e.Data, "pool")
		// Examples hold only for the pattern and the image that they were written for.
		if own["pattern"] != nil || own["image"] != nil || own["type"] == "static" {
			delete(e.Data, "examples")
		}
		if own["type"] == "static" {
			delete(e.Data, "pattern")
		}
		for key, value := range manifest.Copy(own) {
			if inherited := manifest.Map(e.Data, key); inherited != nil && (key == "envVars" || key == "metadata" || key == "resources") {
				maps.Copy(inherited, manifest.Map(own, key))
			} else {
				e.Data[key] = value
			}
		}
	}
	e.decode()
}
