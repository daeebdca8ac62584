package manifest_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func parse(t *testing.T, text string) manifest.Object {
	t.Helper()
	doc, findings := document.Read(document.Source{Name: "test.yaml", Data: []byte(text)})
	if findings != nil {
		t.Fatal(findings)
	}
	value, _ := doc.Value(doc.Root)
	object, _ := value.(manifest.Object)
	return object
}

func withPodSpec(t *testing.T, spec string) manifest.Object {
	t.Helper()
	return parse(t, "spec: {template: {spec: {"+spec+"}}}")
}

func TestAccessorsGiveNothingForWhatIsAbsentOrOfAnotherType(t *testing.T) {
	o := parse(t, "{a: {b: text, c: 1}, list: [1, {name: x, v: 2}]}")
	items := manifest.Items(o, "list")
	tests := []struct {
		got  any
		want string
	}{
		{manifest.Text(o, "a", "b"), `"text"`},
		{manifest.Text(o, "a", "c"), `""`},
		{manifest.Get(o, "a", "b", "c"), "null"},
		{manifest.Map(o, "list"), "null"},
		{manifest.Strings(o, "a"), `{"b":"text","c":""}`},
		{manifest.Keys(o), `["a","list"]`},
		{items, `[null,{"name":"x","v":2}]`},
		{manifest.Named(items, "x"), `{"name":"x","v":2}`},
		{manifest.Named(items, "y"), "null"},
		{manifest.At(o, finding.Path{"list", "1", "v"}), "2"},
		{manifest.At(o, finding.Path{"list", "x", "v"}), "2"},
		{manifest.At(o, finding.Path{"list", "2"}), "null"},
		{manifest.At(o, finding.Path{"list", "y"}), "null"},
		{manifest.ByName(o, finding.Path{"list", "1", "v"}), `["list","x","v"]`},
		{manifest.ByName(o, finding.Path{"list", "0"}), `["list","0"]`},
	}
	for i, tt := range tests {
		if got := string(manifest.JSON(tt.got)); got != tt.want {
			t.Errorf("case %d: got %s, want %s", i, got, tt.want)
		}
	}
}

func TestEnsureMakesOnlyWhatIsMissing(t *testing.T) {
	o := parse(t, "a: {kept: 1}")
	manifest.Ensure(o, "a", "b")["c"] = "new"
	if diff := cmp.Diff(parse(t, "a: {kept: 1, b: {c: new}}"), o); diff != "" {
		t.Error(diff)
	}
}

// Clusters hold hashes and labels that earlier releases made.
func TestDigestsNeverChange(t *testing.T) {
	tests := []struct{ got, want string }{
		{manifest.Hash(manifest.Object{}), "44136fa355b3678a"},
		{manifest.LabelValue("a b"), "a-b-c8687a08aa5d"},
		{manifest.LabelValue(" "), "36a9e7f1c95b"},
		{manifest.LabelValue(strings.Repeat("a", 64)), strings.Repeat("a", 50) + "-ffe054fe7ae0"},
	}
	for _, tt := range tests {
		if tt.got != tt.want {
			t.Errorf("got %s, want %s", tt.got, tt.want)
		}
	}
}

func TestSizeIsCloseToTheLengthOfTheJSON(t *testing.T) {
	// The JSON has 18 bytes, but Size counts a comma after the last item too.
	if got := manifest.Size(parse(t, `{"key":["a","bc"]}`)); got != 20 {
		t.Errorf("got %d", got)
	}
}

func TestYAMLHasKubectlsLayout(t *testing.T) {
	const want = `a:
  empty: {}
  list:
  - id: 0123456789abcdef0123456789abcdef
    memory: 1Gi
  - - 1
    - "1"
json: '{"a":"<b>"}'
path: /bin/sh
script: |
  one

  two
`
	if diff := cmp.Diff(want, string(manifest.YAML(parse(t, want)))); diff != "" {
		t.Error(diff)
	}
	if got := string(manifest.YAML(nil)); got != "{}\n" {
		t.Errorf("an empty object gives %q", got)
	}
}
