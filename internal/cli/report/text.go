// Package report prints findings, for people and for CI systems.
package report

import (
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/term"

	"helm-sandbox/internal/core/finding"
)

// Text prints each finding with its source line and hint, in colour on a terminal.
func Text(w io.Writer, findings finding.List) error {
	paint := func(_, text string) string { return text }
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" {
		paint = func(code, text string) string { return "\x1b[" + code + "m" + text + "\x1b[0m" }
	}
	var b strings.Builder
	for _, f := range findings {
		colour := "1;31"
		if f.Severity == finding.Warning {
			colour = "1;33"
		}
		if f.File != "" {
			b.WriteString(paint("1", f.Position.String()+":") + " ")
		}
		fmt.Fprintf(&b, "%s %s [%s]\n", paint(colour, string(f.Severity)+":"), printable(f.Message), f.Rule)
		if line, column := excerpt(f.Source, f.Column); strings.TrimSpace(line) != "" {
			fmt.Fprintf(&b, "    %s\n    %s%s\n", line, strings.Repeat(" ", column-1), paint(colour, "^"))
		}
		if f.Hint != "" {
			fmt.Fprintf(&b, "    %s %s\n", paint("36", "hint:"), printable(f.Hint))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// excerpt cuts a line down to the part around a column, since minified JSON is all one line.
func excerpt(source string, column int) (string, int) {
	const reach = 70
	start, end, runes := 0, len(source), 0
	for offset := range source {
		if runes++; runes == column-reach {
			start = offset
		} else if runes == column+reach {
			end = offset
			break
		}
	}
	return printable(source[start:end]), max(1, min(column, reach+1))
}

// printable keeps a user's text from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

// Once returns a printer for a stream of findings, which passes over those it has just printed:
// a fault of sandbox.yaml would come again with every stub.
func Once(w io.Writer) func(finding.List) {
	const remembered = 1000
	seen := map[string]bool{}
	return func(findings finding.List) {
		for _, f := range findings {
			if key := f.String(); !seen[key] {
				if len(seen) < remembered {
					seen[key] = true
				}
				_ = Text(w, f.List()) // There is nowhere else to say it.
			}
		}
	}
}
