package harness

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// Transcript is a console block of the docs: commands after "$ ", each followed by lines that it must print.
type Transcript struct {
	Steps []Step
	// NeedsPods is set by the line "<!-- cluster test -->" before the block. Only the cluster tests run such a block.
	NeedsPods bool
}

// Step is one command of a transcript.
type Step struct {
	// Command may have several lines, after a backslash or in a here-document.
	Command string
	// Prints holds lines, or parts of lines, in any order. In them, "…" stands for any text.
	Prints []string
}

var (
	consoleBlock = regexp.MustCompile("(?s)(<!-- cluster test -->\\s*)?```console\n(.*?)```")
	hereDocument = regexp.MustCompile(`(?:^|[^<])<<-?\s*['"]?(\w+)`)
	watchFlag    = regexp.MustCompile(`\s--watch(\s|$)`)
)

// Pages returns the paths of the README and the docs.
func Pages(t testing.TB) []string {
	t.Helper()
	paths, err := filepath.Glob(Path("docs", "*.md"))
	Must(t, err)
	return append(paths, Path("README.md"))
}

// Transcripts returns the console blocks of a page's text. A block without a command is an error.
func Transcripts(page string) ([]Transcript, error) {
	var transcripts []Transcript
	for i, block := range consoleBlock.FindAllStringSubmatch(page, -1) {
		steps, err := parseSteps(block[2])
		if err != nil {
			return nil, fmt.Errorf("console block %d: %w", i+1, err)
		}
		transcripts = append(transcripts, Transcript{Steps: steps, NeedsPods: block[1] != ""})
	}
	return transcripts, nil
}

func parseSteps(block string) ([]Step, error) {
	var steps []Step
	for line := range strings.Lines(block) {
		last := len(steps) - 1
		text := strings.TrimSpace(line)
		switch {
		case last >= 0 && steps[last].unfinished():
			steps[last].Command += line
		case strings.HasPrefix(line, "$ "):
			steps = append(steps, Step{Command: strings.TrimPrefix(line, "$ ")})
		case text == "" || text == "…":
		case last < 0:
			return nil, fmt.Errorf(`the line %q follows no command; start a command with "$ "`, text)
		default:
			steps[last].Prints = append(steps[last].Prints, text)
		}
	}
	if len(steps) == 0 {
		return nil, errors.New("it has no command")
	}
	if steps[len(steps)-1].unfinished() {
		return nil, errors.New("its last command does not end")
	}
	return steps, nil
}

func (s Step) unfinished() bool {
	if start := hereDocument.FindStringSubmatch(s.Command); start != nil {
		return !strings.HasSuffix(s.Command, "\n"+start[1]+"\n")
	}
	return strings.HasSuffix(s.Command, "\\\n")
}

// exitCode is 0, unless the command says in a comment that it fails.
func (s Step) exitCode() int {
	if strings.Contains(s.Command, "# exits 1\n") {
		return 1
	}
	return 0
}

// checkOutput lets a run of spaces have any length, since a table's columns are as wide as the names in them.
func (s Step) checkOutput(output string) error {
	for _, line := range s.Prints {
		pattern := strings.Join(strings.Fields(regexp.QuoteMeta(line)), `[ \t]+`)
		pattern = strings.ReplaceAll(pattern, "…", ".*")
		if !regexp.MustCompile(pattern).MatchString(output) {
			return fmt.Errorf("want the line %q in:\n%s", line, output)
		}
	}
	return nil
}
