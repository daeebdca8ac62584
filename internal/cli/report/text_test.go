package report

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/finding"
)

func TestTextPointsAtTheColumn(t *testing.T) {
	wantText(t, format(t, Text, samples), `a b,c.json:2:7: error: 0 is <1 [port]
    port: 0
          ^
    hint: use 80
/etc/v.yaml: warning: 100% new [tag]
warning: no file [tag]
`)
}

func TestTextHoldsNoControlCharacterOfTheInput(t *testing.T) {
	f := finding.Errorf("r", "a\x1bb").At(finding.Position{Source: "c\td", Column: 1}).Hintf("e\nf")
	wantText(t, format(t, Text, f.List()), "error: a b [r]\n    c d\n    ^\n    hint: e f\n")
}

func TestErrorsAreRedAndWarningsYellow(t *testing.T) {
	var b strings.Builder
	formatter := textFormatter{colour: true}
	formatter.write(&b, finding.Errorf("r", "bad"))
	formatter.write(&b, finding.Warnf("r", "odd"))
	wantText(t, b.String(), "\x1b[1;31merror:\x1b[0m bad [r]\n\x1b[1;33mwarning:\x1b[0m odd [r]\n")
}

func TestALongLineIsCutAroundItsColumn(t *testing.T) {
	pad := func(n int) string { return strings.Repeat("é", n) }
	for _, tc := range []struct {
		name       string
		source     string
		column     int
		want       string
		wantColumn int
	}{
		{"a short line", "abc", 2, "abc", 2},
		{"an unknown column", "abc", 0, "abc", 1},
		{"near the start", "X" + pad(200), 1, "X" + pad(69), 1},
		{"in the middle", pad(200) + "X" + pad(200), 201, pad(70) + "X" + pad(69), 71},
		{"at the end", pad(200) + "X", 201, pad(70) + "X", 71},
	} {
		got, column := excerpt(tc.source, tc.column)
		if got != tc.want || column != tc.wantColumn {
			t.Errorf("%s: got column %d of %q", tc.name, column, got)
		}
	}
}

func TestAStreamLeavesOutRepeatsOfItsFirstThousandFindings(t *testing.T) {
	var findings finding.List
	for i := range 1001 {
		findings = append(findings, finding.Errorf("r", "number %d", i))
	}
	var out strings.Builder
	printer := NewStreamPrinter(&out)
	printer.Print(findings)
	if got := strings.Count(out.String(), "\n"); got != 1001 {
		t.Errorf("got %d lines, want 1001", got)
	}
	out.Reset()
	printer.Print(findings)
	wantText(t, out.String(), "error: number 1000 [r]\n")
}
