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

// The ANSI codes of the styles.
const (
	bold       = "1"
	boldRed    = "1;31"
	boldYellow = "1;33"
	cyan       = "36"
)

// excerptRadius is how many characters of a source line are shown on each side of a finding's column.
const excerptRadius = 70

// Text prints each finding with its source line and hint, in colour on a terminal.
func Text(w io.Writer, findings finding.List) error {
	formatter := textFormatter{colour: supportsColour(w)}
	var b strings.Builder
	for _, f := range findings {
		formatter.write(&b, f)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func supportsColour(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return false
	}
	return os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}

type textFormatter struct {
	colour bool
}

func (t textFormatter) write(b *strings.Builder, f finding.Finding) {
	style := boldRed
	if f.Severity == finding.Warning {
		style = boldYellow
	}
	if f.File != "" {
		fmt.Fprintf(b, "%s ", t.paint(bold, f.Position.String()+":"))
	}
	fmt.Fprintf(b, "%s %s [%s]\n", t.paint(style, string(f.Severity)+":"), printable(f.Message), f.Rule)

	line, column := excerpt(f.Source, f.Column)
	if strings.TrimSpace(line) != "" {
		fmt.Fprintf(b, "    %s\n", line)
		fmt.Fprintf(b, "    %s%s\n", strings.Repeat(" ", column-1), t.paint(style, "^"))
	}
	if f.Hint != "" {
		fmt.Fprintf(b, "    %s %s\n", t.paint(cyan, "hint:"), printable(f.Hint))
	}
}

func (t textFormatter) paint(style, text string) string {
	if !t.colour {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

// excerpt cuts a line down to the part around a column, because minified JSON is all one line.
// It also returns where that column is in the excerpt.
func excerpt(source string, column int) (string, int) {
	start := 0
	end := len(source)
	current := 0
	for offset := range source {
		current++
		if current == column-excerptRadius {
			start = offset
		}
		if current == column+excerptRadius {
			end = offset
			break
		}
	}
	return printable(source[start:end]), max(1, min(column, excerptRadius+1))
}

// printable replaces control characters, so that a user's text cannot drive the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
