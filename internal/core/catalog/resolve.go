package catalog

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// RuleNotFound is the rule for an ID that names no template.
const RuleNotFound = "template-not-found"

// maxID bounds the work of splitting an ID. No image name is longer.
const maxID = 255

// Match is the template that an ID names.
type Match struct {
	Entry *Entry
	// Image is the entry's, with its placeholders filled in.
	Image string
	// Captures is nil unless the pattern matched.
	Captures map[string]string
}

// Resolve finds a template by its exact name, and then by the patterns in order.
func (c *Catalog) Resolve(id string) (Match, finding.List) {
	named := c.byName[id]
	if named != nil && !named.Dynamic() {
		return Match{Entry: named, Image: named.Image}, nil
	}
	for _, e := range c.dynamic {
		if match, ok := e.Match(id); ok {
			return match, nil
		}
	}
	if named != nil {
		return Match{Entry: named, Image: named.Image}, nil
	}
	return Match{}, finding.Errorf(RuleNotFound, "template %s not found", finding.Quote(id)).Hintf("%s", c.suggest(id)).List()
}

// Match applies the entry's pattern to an ID.
func (e *Entry) Match(id string) (Match, bool) {
	pattern, err := e.Matcher()
	if err != nil || len(id) > maxID {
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

func (c *Catalog) suggest(id string) string {
	if len(c.Entries) == 0 {
		return "the catalogue is empty; add a template, or give an image"
	}
	hint := finding.Suggest(id, slices.Collect(maps.Keys(c.byName)))
	for _, e := range c.Entries {
		if _, err := e.Matcher(); e.Name == "" || err != nil {
			return strings.TrimSpace(hint + " The entry at " + e.Locate(nil).String() + " is broken and matches nothing: run lint")
		}
	}
	return hint
}
