package harness

import (
	"testing"

	"github.com/google/go-cmp/cmp"
)

func console(text string) string { return "```console\n" + text + "```\n" }

func TestAPageIsReadAsCommandsAndWhatTheyPrint(t *testing.T) {
	page := console("$ a \\\n  b\n  one\n…\n$ cat <<'EOF'\n$ text\nEOF\ntwo\n") +
		"<!-- cluster test -->\n" + console("$ c\n")
	got, err := Transcripts(page)
	Must(t, err)
	want := []Transcript{
		{Steps: []Step{
			{Command: "a \\\n  b\n", Prints: []string{"one"}},
			{Command: "cat <<'EOF'\n$ text\nEOF\n", Prints: []string{"two"}},
		}},
		{Steps: []Step{{Command: "c\n"}}, NeedsPods: true},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestABlockThatWouldRunNothingIsAnError(t *testing.T) {
	for _, block := range []string{"", "…\n", "helm sandbox list\n", "$ cat <<EOF\n$ helm sandbox list\n"} {
		if _, err := Transcripts(console(block)); err == nil {
			t.Errorf("%q was accepted", block)
		}
	}
}

func TestAnEllipsisStandsForAnyTextWithinALine(t *testing.T) {
	const output = "NAME      AGE\nbox-x7k   3s\n"
	for line, want := range map[string]bool{
		"NAME AGE":  true,
		"box-…  …s": true,
		"NAME…3s":   false,
		"box-... 3": false,
		"other-…":   false,
	} {
		err := Step{Prints: []string{line}}.checkOutput(output)
		if (err == nil) != want {
			t.Errorf("%q: want a match to be %t, got %v", line, want, err)
		}
	}
}
