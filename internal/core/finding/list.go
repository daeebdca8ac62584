package finding

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// List is the findings of one run.
type List []Finding

// Failed reports whether any finding is an error.
func (l List) Failed() bool {
	return slices.ContainsFunc(l, func(f Finding) bool { return f.Severity == Error })
}

// Only returns the findings of one severity.
func (l List) Only(severity Severity) List {
	return slices.DeleteFunc(slices.Clone(l), func(f Finding) bool { return f.Severity != severity })
}

// Then adds the findings of a later check, except those about a field that already has an error.
func (l List) Then(later List) List {
	fieldOf := func(f Finding) string { return fmt.Sprintf("%q", []string(f.Path)) }
	hasError := map[string]bool{}
	for _, f := range l {
		if f.Severity == Error && len(f.Path) > 0 {
			hasError[fieldOf(f)] = true
		}
	}
	isRepeated := func(f Finding) bool { return hasError[fieldOf(f)] }
	return slices.Concat(l, slices.DeleteFunc(slices.Clone(later), isRepeated))
}

// About marks the findings as belonging to a template, in place.
func (l List) About(template string) List {
	for i := range l {
		l[i].Template = cmp.Or(l[i].Template, template)
	}
	return l
}

// Locate gives a position to the findings that have none, in place.
func (l List) Locate(at func(Path) Position) List {
	for i := range l {
		if l[i].File == "" {
			l[i].Position = at(l[i].Path)
		}
	}
	return l
}

// Sorted returns the findings in reading order, each once.
func (l List) Sorted() List {
	sorted := slices.Clone(l)
	slices.SortStableFunc(sorted, compare)
	return slices.CompactFunc(sorted, func(a, b Finding) bool { return compare(a, b) == 0 })
}

func compare(a, b Finding) int {
	return cmp.Or(
		cmp.Compare(a.File, b.File),
		cmp.Compare(a.Line, b.Line),
		cmp.Compare(a.Column, b.Column),
		cmp.Compare(a.Rule, b.Rule),
		cmp.Compare(a.Message, b.Message),
		cmp.Compare(a.Severity, b.Severity),
	)
}

// Summary returns the first errors, one to a line, which is enough for a denial or an Event.
func (l List) Summary() string {
	const maxLines = 20
	errs := l.Only(Error)
	var lines []string
	for _, f := range errs[:min(maxLines, len(errs))] {
		lines = append(lines, f.Brief())
	}
	if len(errs) > maxLines {
		lines = append(lines, fmt.Sprintf("and %d more", len(errs)-maxLines))
	}
	return strings.Join(lines, "\n")
}

// Err returns the findings as a *Refusal if any is an error, and nil otherwise.
func (l List) Err() error {
	if !l.Failed() {
		return nil
	}
	return &Refusal{Findings: l}
}

// Refusal carries findings through code that returns errors.
type Refusal struct{ Findings List }

func (r *Refusal) Error() string { return r.Findings.Summary() }
