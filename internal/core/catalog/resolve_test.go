package catalog_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/catalog"
)

func mustCompilePattern(t *testing.T, expr string) *catalog.Pattern {
	t.Helper()
	pattern, err := catalog.CompilePattern(expr)
	if err != nil {
		t.Fatal(err)
	}
	return pattern
}

func TestAnIDResolvesByNameAndThenByPattern(t *testing.T) {
	c := mustRead(t, `
- {name: any, type: dynamic, pattern: 'code-(?P<name>.+)\.(?P<version>.+)$', image: 'r/<name>:<version>'}
- {name: strict, type: dynamic, pattern: '^(?P<name>[a-z]+)-(?P<version>[0-9.]+)$', image: 's/<name>:<version>'}
- {name: code-go.1, image: exact}
- {name: code-go.1, image: duplicate}
- {name: code-late.1, type: dynamic, pattern: '^never$', image: late}`)
	tooLong := "code-a." + strings.Repeat("b", 249)
	for _, tc := range []struct{ id, want string }{
		{"code-python.3.11", "r/python:3.11"},
		{"code-node.js.18", "r/node.js:18"},
		{"code-nodejs.18", "r/nodejs:18"},
		{"code-node.js.18.2.1", "r/node.js:18.2.1"},
		{"code-python.3.11-slim", "r/python:3.11-slim"},
		{"code-a.latest", "r/a:latest"},
		{"code-<version>.1", "r/<version>:1"},
		{"go-1.21", "s/go:1.21"},
		{"code-go.1", "exact"},
		{"code-1.2", "r/1:2"},
		{"code-late.1", "r/late:1"},
		{"strict", "s/<name>:<version>"},
		{"other", ""},
		{tooLong, ""},
	} {
		if match, _ := c.Resolve(tc.id); match.Image != tc.want {
			t.Errorf("%s: got %q, want %q", tc.id, match.Image, tc.want)
		}
	}
}

func TestAnUnknownIDGetsAHint(t *testing.T) {
	for _, tc := range []struct{ text, want string }{
		{"[]", "the catalogue is empty"},
		{"[{name: pythons}]", `did you mean "pythons"?`},
		{"- name: a\n- {name: b, pattern: '('}", "The entry at t.yaml:2:3 is broken"},
		{"- name: a\n- {image: b}", "The entry at t.yaml:2:3 is broken"},
	} {
		c, _ := read("t.yaml", tc.text)
		_, findings := c.Resolve("python")
		if len(findings) != 1 || findings[0].Rule != "template-not-found" || !strings.Contains(findings[0].Hint, tc.want) {
			t.Errorf("%s\n got %v\nwant %s", tc.text, findings.Err(), tc.want)
		}
	}
}

func TestAMatchCapturesEveryNamedGroup(t *testing.T) {
	type captures = map[string]string
	for _, tc := range []struct {
		expr, id string
		want     captures
	}{
		{`^a$`, "a", captures{}},
		{`^a$`, "ab", nil},
		{`^(?P<x>a)(?P<y>b)?$`, "a", captures{"x": "a", "y": ""}},
		{`^(?P<x>a)|(?P<x>b)$`, "a", captures{"x": "a"}},
		{`^.+\.(?P<version>(?P<major>\d+).*)$`, "go.1.21", captures{"version": "1.21", "major": "1"}},
		// A dotted version further on does not displace an earlier match.
		{`v(?P<version>[0-9.]+)`, "v1-v2.0", captures{"version": "1"}},
	} {
		if diff := cmp.Diff(tc.want, mustCompilePattern(t, tc.expr).Match(tc.id)); diff != "" {
			t.Errorf("%s on %s (-want +got):\n%s", tc.expr, tc.id, diff)
		}
	}
}

func TestSamplesAreDifferentIDsThatThePatternMatches(t *testing.T) {
	for expr, want := range map[string][]string{
		`^(go|rust)-\d{2}$`: {"go-11", "rust-11", "go-99", "rust-99"},
		`^x[a-z]+$`:         {"xa", "xaa", "xzzz", "xzzzz", "xaaaaa"},
		`^x.?$`:             {"xa", "x", "xz", "xZ"},
		`(?i)^go$`:          {"go", "GO"},
		`^[α-ω]$`:           {"α"},
		`a^b`:               nil,
		`^$`:                nil,
	} {
		if diff := cmp.Diff(want, mustCompilePattern(t, expr).Samples()); diff != "" {
			t.Errorf("%s (-want +got):\n%s", expr, diff)
		}
	}
}

func TestAGroupAdmitsOnlyItsOwnCharacters(t *testing.T) {
	pattern := mustCompilePattern(t, `^/(?P<any>.+)/(?P<class>[a-z/]+)(?P<literal>x/)(?P<word>[a-z]+)$`)
	for group, want := range map[string]bool{"any": true, "class": true, "literal": true, "word": false, "absent": false} {
		if got := pattern.Admits(group, '/'); got != want {
			t.Errorf("%s: got %t, want %t", group, got, want)
		}
	}
}

func TestTheSampleImageIsValidWhereverThatIsPossible(t *testing.T) {
	for fields, want := range map[string]string{
		`image: 'r/<n>'`: "r/<n>",
		`image: 'r/<n>', pattern: '^(?P<n>[0-9])$'`:                    "r/1",
		`image: 'r/<n>', pattern: '^(?P<n>[A-Z])$'`:                    "r/a",
		`image: 'r/<n>', pattern: '^(?P<n>.+)$', examples: {go: r/go}`: "r/go",
	} {
		if got := mustRead(t, "[{name: a, "+fields+"}]").Named("a").SampleImage(); got != want {
			t.Errorf("%s: got %s, want %s", fields, got, want)
		}
	}
}
