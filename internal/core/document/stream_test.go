package document_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/document"
)

func TestSplitYieldsEachDocumentWithTheLinesAboveIt(t *testing.T) {
	tests := []struct {
		name, text string
		want       []string
	}{
		{"nothing", "---\n \n", nil},
		{"markers", "a\n---\nb\n...\nc", []string{"0 a\n", "2 b\n", "4 c\n"}},
		{"a value after a marker", "a\n--- b\nc", []string{"0 a\n", "1 b\nc\n"}},
		{"not a marker", "a\n----\n", []string{"0 a\n----\n"}},
		{"a directive", "%YAML 1.2\n---\na", []string{"2 a\n"}},
		{"other line ends", "a\r\ufeff---\r\nb", []string{"0 a\n", "2 b\n"}},
		{"UTF-16", "\xff\xfea\x00", []string{"0 a\n"}},
		{"JSON values", "{\n}\n\n{}\n{}", []string{"0 {\n}\n", "3 {}\n", "4 {}\n"}},
		{"flow-style YAML", "{a: 1}", []string{"0 {a: 1}\n"}},
	}
	for _, tt := range tests {
		var got []string
		for src, err := range document.Split("f", strings.NewReader(tt.text)) {
			if err != nil {
				t.Fatal(err)
			}
			got = append(got, fmt.Sprintf("%d %s", src.LinesAbove, src.Data))
		}
		if diff := cmp.Diff(tt.want, got); diff != "" {
			t.Errorf("%s: %s", tt.name, diff)
		}
	}
}

func TestSplitStopsWhenTheCallerDoes(t *testing.T) {
	calls := 0
	documents := document.Split("f", strings.NewReader("{}\n{}\n---\na"))
	documents(func(document.Source, error) bool {
		calls++
		return false
	})
	if calls != 1 {
		t.Errorf("it yielded %d times", calls)
	}
}

func TestSplitEndsWithAnErrorWhenItCannotGoOn(t *testing.T) {
	const tooLarge = "the document is larger than the limit of 16 MiB"
	tests := []struct {
		name   string
		stream io.Reader
		want   string
	}{
		{"a broken stream", io.MultiReader(strings.NewReader("a: 1\n"), iotest.ErrReader(errors.New("gone"))), "gone"},
		{"a long line", strings.NewReader(strings.Repeat("a", 16<<20+1)), tooLarge},
		{"many lines", strings.NewReader(strings.Repeat(strings.Repeat("a", 1<<10)+"\n", 16<<10)), tooLarge},
	}
	for _, tt := range tests {
		var got []string
		for _, err := range document.Split("f", tt.stream) {
			got = append(got, fmt.Sprint(err))
		}
		if diff := cmp.Diff([]string{tt.want}, got); diff != "" {
			t.Errorf("%s: %s", tt.name, diff)
		}
	}
}
