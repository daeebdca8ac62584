package catalog

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// RuleNotFound is the rule for an ID that names no template.
const RuleNotFound = "template-not-found"

// maxIDLength bounds the work of splitting an ID. No image name is longer.
const maxIDLength = 255

// baseName is the template that E2B's SDKs ask for if their caller names none.
const baseName = "base"

// BaseEntry is that template as the default catalogue has it. An upgrade leaves a stored catalogue alone, so one of
// the first release lacks it.
const BaseEntry = `{"name": "base", "description": "Debian with Bash and Git, for an agent to work in.", ` +
	`"image": "buildpack-deps:bookworm-scm", "envd": "builtin"}`

// Match is the template that an ID names.
type Match struct {
	Entry *Entry
	// Image is the entry's, with its placeholders filled in.
	Image string
	// Captures is nil unless the pattern matched.
	Captures map[string]string
}

// Resolve finds a template by its exact name or alias, and then by the patterns in order. A dynamic template's name
// counts only if no pattern matches it.
func (c *Catalog) Resolve(id string) (Match, finding.List) {
	named := cmp.Or(c.byName[id], c.byAlias[id])
	if named != nil && !named.Dynamic() {
		return Match{Entry: named, Image: named.Image}, nil
	}
	for _, entry := range c.withPattern {
		if match, ok := entry.Match(id); ok {
			return match, nil
		}
	}
	if named != nil {
		return Match{Entry: named, Image: named.Image}, nil
	}
	return Match{}, finding.Errorf(RuleNotFound, "template %s not found", finding.Quote(id)).
		Hintf("%s", c.notFoundHint(id)).
		List()
}

// Match applies the entry's pattern to an ID.
func (e *Entry) Match(id string) (Match, bool) {
	pattern, err := e.Matcher()
	if err != nil || len(id) > maxIDLength {
		return Match{}, false
	}
	captures := pattern.Match(id)
	if captures == nil {
		return Match{}, false
	}
	return Match{Entry: e, Image: FillImage(e.Image, captures), Captures: captures}, true
}

// FillImage puts captures in the place of their <placeholders>.
func FillImage(image string, captures map[string]string) string {
	pairs := make([]string, 0, 2*len(captures))
	for name, value := range captures {
		pairs = append(pairs, "<"+name+">", value)
	}
	return strings.NewReplacer(pairs...).Replace(image)
}

// notFoundHint suggests a similar name, and points at a broken entry that may be the one that was meant.
func (c *Catalog) notFoundHint(id string) string {
	if id == baseName {
		return "E2B's SDKs ask for it by default; an admin can add " + BaseEntry +
			` to the catalogue, or "aliases": ["base"] to another template`
	}
	if len(c.Entries) == 0 {
		return "the catalogue is empty; add a template, or give an image"
	}
	hint := c.suggestName(id)
	for _, entry := range c.Entries {
		if _, err := entry.Matcher(); entry.Name == "" || err != nil {
			broken := "The entry at " + entry.Locate(nil).String() + " is broken and matches nothing: run lint"
			return strings.TrimSpace(hint + " " + broken)
		}
	}
	return hint
}

func (c *Catalog) suggestName(name string) string {
	return finding.Suggest(name, slices.Collect(maps.Keys(c.byName)))
}
