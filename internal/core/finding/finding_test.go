package finding_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/finding"
)

func at(file string, line, column int) finding.Position {
	return finding.Position{File: file, Line: line, Column: column}
}

func messages(list finding.List) string {
	var texts []string
	for _, f := range list {
		texts = append(texts, f.Message)
	}
	return strings.Join(texts, " ")
}

func TestBriefShowsAsMuchAsIsKnown(t *testing.T) {
	bad := finding.Errorf("port", "bad %d", 0)
	tests := map[string]finding.Finding{
		"error: bad 0 [port]":             bad,
		"a.yaml: error: bad 0 [port]":     bad.At(at("a.yaml", 0, 0)),
		"a.yaml:2:3: error: bad 0 [port]": bad.At(at("a.yaml", 2, 3)),
		"error: bad 0 [port] (use 80)":    bad.Hintf("use %d", 80),
		"warning: odd [image]":            finding.Warnf("image", "odd"),
	}
	for want, f := range tests {
		if got := f.Brief(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestOnCopiesThePath(t *testing.T) {
	path := []string{"a"}
	f := finding.Errorf("rule", "message").On(path...)
	path[0] = "b"
	if f.Path[0] != "a" {
		t.Errorf("the path became %s", f.Path)
	}
}

func TestOnlyAnErrorRefusesTheInput(t *testing.T) {
	list := finding.Warnf("rule", "odd").List()
	if err := list.Err(); err != nil {
		t.Errorf("a warning gives %v", err)
	}
	list = append(list, finding.Errorf("rule", "bad"))
	refusal, ok := errors.AsType[*finding.Refusal](list.Err())
	if !ok || messages(refusal.Findings) != "odd bad" || refusal.Error() != "error: bad [rule]" {
		t.Errorf("an error gives %#v", refusal)
	}
}

func TestThenSkipsOnlyFieldsThatHaveAnError(t *testing.T) {
	earlier := finding.List{
		finding.Errorf("rule", "1").On("a"),
		finding.Warnf("rule", "2").On("b"),
		finding.Errorf("rule", "3"),
	}
	later := finding.List{
		finding.Errorf("rule", "same").On("a"),
		finding.Errorf("rule", "below").On("a", "x"),
		finding.Errorf("rule", "warned").On("b"),
		finding.Errorf("rule", "pathless"),
	}
	if got := messages(earlier.Then(later)); got != "1 2 3 below warned pathless" {
		t.Errorf("got %q", got)
	}
	if got := messages(later); got != "same below warned pathless" {
		t.Errorf("the later list became %q", got)
	}
}

func TestAboutAndLocateFillInOnlyWhatIsMissing(t *testing.T) {
	list := finding.List{{Path: finding.Path{"new"}}, {Template: "own", Position: at("own", 1, 1)}}
	list.About("python").Locate(func(path finding.Path) finding.Position { return at(path.String(), 2, 2) })
	want := finding.List{
		{Template: "python", Position: at("new", 2, 2), Path: finding.Path{"new"}},
		{Template: "own", Position: at("own", 1, 1)},
	}
	if diff := cmp.Diff(want, list); diff != "" {
		t.Error(diff)
	}
}

func TestSortedGivesReadingOrderWithoutRepeats(t *testing.T) {
	want := finding.List{
		finding.Errorf("z", "z").At(at("a", 2, 9)),
		finding.Errorf("z", "z").At(at("a", 10, 1)),
		finding.Errorf("a", "z").At(at("a", 10, 2)),
		finding.Errorf("b", "a").At(at("a", 10, 2)),
		finding.Errorf("b", "b").At(at("a", 10, 2)),
		finding.Warnf("b", "b").At(at("a", 10, 2)),
		finding.Errorf("a", "a").At(at("b", 1, 1)),
	}
	list := slices.Concat(want, want)
	slices.Reverse(list)
	if diff := cmp.Diff(want, list.Sorted()); diff != "" {
		t.Error(diff)
	}
}

func TestSummaryStopsAfterTwentyErrors(t *testing.T) {
	twenty := strings.Repeat("error: bad [rule]\n", 20)
	for count, want := range map[int]string{0: "", 20: strings.TrimSpace(twenty), 23: twenty + "and 3 more"} {
		if got := slices.Repeat(finding.Errorf("rule", "bad").List(), count).Summary(); got != want {
			t.Errorf("%d errors give %q", count, got)
		}
	}
}

func TestPathsSizesAndQuotesReadAsPeopleWriteThem(t *testing.T) {
	long := strings.Repeat("a", 119)
	tests := []struct{ got, want string }{
		{finding.Path{"spec", "containers", "0", "name"}.String(), "spec.containers[0].name"},
		{finding.Path{"3", "name"}.String(), "[3].name"},
		{finding.Path{long + "bc"}.String(), long + "b…"},
		{finding.FormatSize(1 << 20), "1 MiB"},
		{finding.FormatSize(256 << 10), "256 KiB"},
		{finding.Quote("a\n"), `"a\n"`},
		{finding.Quote(long + "b"), `"` + long + `b"`},
		{finding.Quote(long + "é"), `"` + long + `…"`},
	}
	for _, tt := range tests {
		if tt.got != tt.want {
			t.Errorf("got %s, want %s", tt.got, tt.want)
		}
	}
}

func TestSuggestNamesTheLikelyWordOrListsTheNearest(t *testing.T) {
	tests := []struct{ name, word, known, want string }{
		{"another letter case", "IMAGE", "port image", `did you mean "image"?`},
		{"two edits", "imxgx", "port image", `did you mean "image"?`},
		{"three edits", "ixxgx", "port image", "the nearest known are image, port"},
		{"three edits in a long word", "xxxrtupCmd", "port startupCmd", `did you mean "startupCmd"?`},
		{"swapped letters", "nmae", "game name", `did you mean "name"?`},
		{"a part of a word", "env", "image envVars", `did you mean "envVars"?`},
		{"too small a part", "en", "envVars", "the nearest known are envVars"},
		{"many known words", "zzzz", "f e d c b a", "the nearest known are a, b, c, d, e"},
		{"no known words", "a", "", ""},
	}
	for _, tt := range tests {
		if got := finding.Suggest(tt.word, strings.Fields(tt.known)); got != tt.want {
			t.Errorf("%s: got %q, want %q", tt.name, got, tt.want)
		}
	}
}
