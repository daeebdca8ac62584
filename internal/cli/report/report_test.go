package report

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/version"
)

var (
	located = finding.Errorf("port", "0 is <1").
		At(finding.Position{File: "a b,c.json", Line: 2, Column: 7, Source: "port: 0"}).
		Hintf("use 80")
	wholeFile = finding.Warnf("tag", "100%% new").At(finding.Position{File: "/etc/v.yaml"})
	nowhere   = finding.Warnf("tag", "no file")
	samples   = finding.List{located, wholeFile, nowhere}
)

func format(t *testing.T, write func(io.Writer, finding.List) error, findings finding.List) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out, findings); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// wantJSON compares two texts apart from their white space.
func wantJSON(t *testing.T, got, want string) {
	t.Helper()
	compact := func(text string) string {
		var out bytes.Buffer
		if err := json.Compact(&out, []byte(text)); err != nil {
			t.Fatalf("%v in %s", err, text)
		}
		return out.String()
	}
	wantText(t, compact(got), compact(want))
}

func TestGitHubCommandsEscapeTheirSeparators(t *testing.T) {
	wantText(t, format(t, GitHub, samples), `::error file=a b%2Cc.json,line=2,col=7,title=port::0 is <1%0Ahint: use 80
::warning file=/etc/v.yaml,title=tag::100%25 new
::warning title=tag::no file
`)
}

func TestJSONIsAlwaysAnArray(t *testing.T) {
	wantText(t, format(t, JSON, nil), "[]\n")
	wantJSON(t, format(t, JSON, located.List()), `[{"rule": "port", "severity": "error", "message": "0 is <1",
		"file": "a b,c.json", "line": 2, "column": 7, "template": "", "hint": "use 80"}]`)
}

func TestJUnitFailsErrorsAndPassesWarnings(t *testing.T) {
	wantText(t, format(t, JUnit, finding.List{located, nowhere}), `<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="helm-sandbox" tests="2" failures="1">
    <testcase name="port a b,c.json:2:7" classname="helm-sandbox" file="a b,c.json" line="2">
      <failure message="0 is &lt;1" type="port">a b,c.json:2:7: error: 0 is &lt;1 [port] (use 80)</failure>
    </testcase>
    <testcase name="tag" classname="helm-sandbox">
      <system-out>warning: no file [tag]</system-out>
    </testcase>
  </testsuite>
</testsuites>
`)
}

func TestJUnitHasOnePassingCaseWithoutFindings(t *testing.T) {
	wantText(t, format(t, JUnit, nil), `<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="helm-sandbox" tests="1" failures="0">
    <testcase name="lint" classname="helm-sandbox"></testcase>
  </testsuite>
</testsuites>
`)
}

func TestSARIFLocatesFindingsAndListsEachRuleOnce(t *testing.T) {
	log := func(results, rules string) string {
		return `{"$schema": "https://json.schemastore.org/sarif-2.1.0.json",
			"runs": [{"columnKind": "unicodeCodePoints", "results": [` + results + `], "tool": {"driver":
			{"name": "helm-sandbox", "rules": [` + rules + `], "version": "` + version.Number + `"}}}],
			"version": "2.1.0"}`
	}
	wantJSON(t, format(t, SARIF, nil), log("", ""))
	wantJSON(t, format(t, SARIF, samples), log(`
		{"level": "error", "locations": [{"physicalLocation":
			{"artifactLocation": {"uri": "a%20b,c.json"}, "region": {"startColumn": 7, "startLine": 2}}}],
			"message": {"text": "0 is <1\nhint: use 80"}, "ruleId": "port"},
		{"level": "warning", "locations": [{"physicalLocation": {"artifactLocation": {"uri": "file:///etc/v.yaml"}}}],
			"message": {"text": "100% new"}, "ruleId": "tag"},
		{"level": "warning", "message": {"text": "no file"}, "ruleId": "tag"}`,
		`{"id": "port"}, {"id": "tag"}`))
}
