// Package finding describes what is wrong with an input: where, what, and what to do next.
package finding

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Severity says whether a finding refuses its input.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
)

// Position is a place in a file. Lines and columns count from 1; 0 means unknown.
type Position struct {
	File   string `json:"file"`
	Line   int    `json:"line"`
	Column int    `json:"column"`
	// Source is the text of the line.
	Source string `json:"-"`
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
}

// Finding is one problem.
type Finding struct {
	Rule     string   `json:"rule"`
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	Position
	Template string `json:"template"`
	Hint     string `json:"hint"`
	// Path names the field at fault, so that whoever holds the file can fill in the position.
	Path Path `json:"-"`
	// Key is the path of an unknown key or field, as it was typed. Other findings have none.
	Key Path `json:"-"`
	// Suggestion is the known name that was likely meant by the last step of Key, or "".
	Suggestion string `json:"-"`
}

// Errorf returns an error finding.
func Errorf(rule, format string, args ...any) Finding {
	return Finding{Rule: rule, Severity: Error, Message: fmt.Sprintf(format, args...)}
}

// Warnf returns a warning.
func Warnf(rule, format string, args ...any) Finding {
	return Finding{Rule: rule, Severity: Warning, Message: fmt.Sprintf(format, args...)}
}

// At returns f at a position.
func (f Finding) At(p Position) Finding {
	f.Position = p
	return f
}

// On returns f attached to a field.
func (f Finding) On(path ...string) Finding {
	f.Path = slices.Clone(path)
	return f
}

// Hintf returns f with advice on what to do next.
func (f Finding) Hintf(format string, args ...any) Finding {
	f.Hint = fmt.Sprintf(format, args...)
	return f
}

// List returns a list that holds only f.
func (f Finding) List() List { return List{f} }

func (f Finding) String() string {
	text := fmt.Sprintf("%s: %s [%s]", f.Severity, f.Message, f.Rule)
	if f.File == "" {
		return text
	}
	return f.Position.String() + ": " + text
}

// Brief is the finding and its hint on one line, for places that have no room for more.
func (f Finding) Brief() string {
	if f.Hint == "" {
		return f.String()
	}
	return f.String() + " (" + f.Hint + ")"
}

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

// Then adds the findings of a later check, but for those about a field already found at fault.
func (l List) Then(later List) List {
	return slices.Concat(l, slices.DeleteFunc(slices.Clone(later), func(f Finding) bool {
		return len(f.Path) > 0 && slices.ContainsFunc(l, func(earlier Finding) bool {
			return earlier.Severity == Error && slices.Equal(earlier.Path, f.Path)
		})
	}))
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
	order := func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column),
			cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Message, b.Message), cmp.Compare(a.Severity, b.Severity))
	}
	sorted := slices.Clone(l)
	slices.SortStableFunc(sorted, order)
	return slices.CompactFunc(sorted, func(a, b Finding) bool { return order(a, b) == 0 })
}

// Summary is the first errors, a line each: enough for a denial or an Event.
func (l List) Summary() string {
	const most = 20
	errs := l.Only(Error)
	var lines []string
	for _, f := range errs[:min(most, len(errs))] {
		lines = append(lines, f.Brief())
	}
	if len(errs) > most {
		lines = append(lines, fmt.Sprintf("and %d more", len(errs)-most))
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

// Refusal carries findings through code that speaks in errors.
type Refusal struct{ Findings List }

func (r *Refusal) Error() string { return r.Findings.Summary() }
