// Package finding describes what is wrong with an input: where, what, and what to do next.
package finding

import (
	"fmt"
	"slices"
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
	// TimedOut is set if the check ran out of time, and so gave no verdict.
	TimedOut bool `json:"-"`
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

// Brief returns the finding and its hint on one line, for places that have no room for more.
func (f Finding) Brief() string {
	if f.Hint == "" {
		return f.String()
	}
	return f.String() + " (" + f.Hint + ")"
}
