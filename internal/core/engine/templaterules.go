package engine

import (
	"slices"
	"strconv"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
)

// EntryErrors returns the errors that keep an entry from being used.
func (e *Engine) EntryErrors(entry *catalog.Entry) finding.List {
	own := e.entries[entry].findings()
	shared := e.catalogFindings()[entry.Name]
	// A field that an ancestor got wrong would otherwise be missing here, with no finding to say so.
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

// checkEntry returns all that is wrong with an entry taken alone, with one finding for each field.
func (e *Engine) checkEntry(entry *catalog.Entry) finding.List {
	if len(entry.Data) == 0 || slices.ContainsFunc(entry.Findings, isBrokenRef) {
		return entry.Findings
	}
	builtIn := e.policies.BuiltIn(policy.Template, manifest.Object{"entry": entry.Data, "facts": e.factsOf(entry)})
	if slices.ContainsFunc(entry.Findings, isAboutTypeOrPattern) {
		// One of the two fields was dropped as invalid, so they are bound to disagree.
		builtIn = slices.DeleteFunc(builtIn, isPatternMismatch)
	}
	findings := entry.Findings.Then(builtIn.Only(finding.Error)).Then(builtIn.Only(finding.Warning))
	findings = append(findings, e.policies.Custom(policy.Template, entry.Data)...)
	return findings.Locate(entry.Locate).About(entry.Name)
}

func isBrokenRef(f finding.Finding) bool { return f.Rule == catalog.RuleRef }

func isAboutTypeOrPattern(f finding.Finding) bool {
	return len(f.Path) == 1 && (f.Path[0] == "type" || f.Path[0] == "pattern")
}

func isPatternMismatch(f finding.Finding) bool {
	return f.Rule == "pattern-type" || f.Rule == "pattern-missing" || f.Rule == "image-placeholder"
}

// catalogFact is one item in the input of policies/catalog.
type catalogFact struct {
	Name    string   `json:"name,omitempty"`
	Pattern string   `json:"pattern"`
	Aliases []string `json:"aliases,omitempty"`
	// ShadowedBy is the index of an earlier template that matches every sample ID of this one.
	ShadowedBy *int `json:"taken_by,omitempty"`
}

// checkCatalog returns the conflicts between entries, by the name of the entry at fault.
func (e *Engine) checkCatalog() map[string]finding.List {
	facts := make([]catalogFact, len(e.catalog.Entries))
	data := make([]any, len(e.catalog.Entries))
	for i, entry := range e.catalog.Entries {
		data[i] = entry.Data
		facts[i] = catalogFact{Name: entry.Name, Pattern: entry.Pattern, Aliases: entry.Aliases}
		if earlier := e.shadowedBy(entry); earlier >= 0 {
			facts[i].ShadowedBy = &earlier
		}
	}
	findings := e.policies.BuiltIn(policy.Catalog, facts)
	findings = append(findings, e.policies.Custom(policy.Catalog, data)...)

	byName := map[string]finding.List{}
	for _, f := range findings {
		position := e.catalog.Position()
		if entry := e.entryAt(f.Path); entry != nil {
			position = entry.Locate(f.Path[1:])
			f.Template = entry.Name
		}
		if f.File == "" {
			f.Position = position
		}
		byName[f.Template] = append(byName[f.Template], f)
	}
	return byName
}

// entryAt returns the entry whose index starts a path, or nil.
func (e *Engine) entryAt(path finding.Path) *catalog.Entry {
	if len(path) == 0 {
		return nil
	}
	i, err := strconv.Atoi(path[0])
	if err != nil || i < 0 || i >= len(e.catalog.Entries) {
		return nil
	}
	return e.catalog.Entries[i]
}
