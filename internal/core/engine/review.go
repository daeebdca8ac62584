package engine

import (
	"slices"
	"strconv"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
)

// reviewEntry returns all that is wrong with an entry taken alone, one finding a field.
func (e *Engine) reviewEntry(entry *catalog.Entry) finding.List {
	if len(entry.Data) == 0 || slices.ContainsFunc(entry.Findings, func(f finding.Finding) bool { return f.Rule == catalog.RuleRef }) {
		return entry.Findings
	}
	builtIn := e.policies.BuiltIn(policy.Template, manifest.Object{"entry": entry.Data, "facts": e.facts(entry)})
	if slices.ContainsFunc(entry.Findings, func(f finding.Finding) bool { return f.Path.String() == "type" || f.Path.String() == "pattern" }) {
		// One of the two was dropped as faulty, so that they disagree is no news.
		builtIn = slices.DeleteFunc(builtIn, func(f finding.Finding) bool {
			return f.Rule == "pattern-type" || f.Rule == "pattern-missing" || f.Rule == "image-placeholder"
		})
	}
	findings := entry.Findings.Then(builtIn.Only(finding.Error)).Then(builtIn.Only(finding.Warning))
	return append(findings, e.policies.Custom(policy.Template, entry.Data)...).Locate(entry.Locate).About(entry.Name)
}

// reviewCatalog returns what is wrong between the entries, by the name of the entry at fault.
func (e *Engine) reviewCatalog() map[string]finding.List {
	entries := e.catalog.Entries
	facts, data := make([]any, len(entries)), make([]any, len(entries))
	for i, entry := range entries {
		fact := manifest.Object{"pattern": entry.Pattern}
		if entry.Name != "" {
			fact["name"] = entry.Name
		}
		if earlier := e.takenBy(entry); earlier >= 0 {
			fact["taken_by"] = earlier
		}
		facts[i], data[i] = fact, entry.Data
	}
	byName := map[string]finding.List{}
	for _, f := range append(e.policies.BuiltIn(policy.Catalog, facts), e.policies.Custom(policy.Catalog, data)...) {
		at := e.catalog.Position()
		if len(f.Path) > 0 {
			if i, err := strconv.Atoi(f.Path[0]); err == nil && i >= 0 && i < len(entries) {
				at, f.Template = entries[i].Locate(f.Path[1:]), entries[i].Name
			}
		}
		byName[f.Template] = append(byName[f.Template], f.List().Locate(func(finding.Path) finding.Position { return at })...)
	}
	return byName
}

// EntryErrors returns the errors that keep an entry from being used.
func (e *Engine) EntryErrors(entry *catalog.Entry) finding.List {
	own, shared := e.entries[entry].findings(), e.between()[entry.Name]
	// A field that an ancestor got wrong would be missing here without a word.
	for _, ancestor := range entry.Lineage() {
		if ancestor != entry {
			shared = slices.Concat(shared, ancestor.Findings)
		}
	}
	if !own.Failed() && !shared.Failed() {
		return nil
	}
	return slices.Concat(own, shared).Only(finding.Error)
}
