package manifest_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	yamlv3 "go.yaml.in/yaml/v3"
	"k8s.io/apimachinery/pkg/util/validation"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/manifest"
)

// texts are awkward as a label's value, or in YAML.
var texts = []string{
	"", "a", "a.", "-a", "a b", "ann@example.com", "ann#example.com", "日本",
	strings.Repeat("a", 64), strings.Repeat("é", 600),
	"no", "Y", "null", "1e3", "0x1F", "0b1", "1_000", ".inf", "2001-01-01", "1:30", "500m", "1Gi",
	"a:", "a:b", "<<", "=", "x\n", "x\n\n", " x\ny\n", "a\n\n b\n", `"`, `'"`, "0o17", "+1", "3.10",
	"12345678901234567890123456789e12", "0b010101010101010101010101010101",
}

func TestLabelValuesAreLegalAndDistinct(t *testing.T) {
	seen := map[string]string{}
	for _, text := range texts {
		value := manifest.LabelValue(text)
		legal := validation.IsValidLabelValue(text) == nil
		other, taken := seen[value]
		if taken || validation.IsValidLabelValue(value) != nil || legal != (value == text) {
			t.Errorf("%q gives %q (as does %q)", text, value, other)
		}
		seen[value] = text
	}
}

func FuzzYAMLReadsBack(f *testing.F) {
	for _, text := range texts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "")
		nested := manifest.Object{"k" + text: manifest.Object{"v": text}}
		want := manifest.Object{"list": []any{text, []any{text}, nested, []any{}, nil, true}}
		var old, current manifest.Object
		if err := yaml.Unmarshal(manifest.YAML(want), &old); err != nil {
			t.Fatal(err)
		}
		if err := yamlv3.Unmarshal(manifest.YAML(want), &current); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, old) + cmp.Diff(want, current); diff != "" {
			t.Fatalf("%s\n%s", manifest.YAML(want), diff)
		}
	})
}

func TestBareWordsMeanWhatTheyDoToKubectl(t *testing.T) {
	const words = "no Y on OFF ~ null 0755 0x1F 0o17 1_000 +1 -0 1e3 3.10 .5 1. 08 2001-01-01 1:30 500m e5 - 1-2"
	for text := range strings.FieldsSeq(words) {
		want, err := yaml.YAMLToJSON([]byte("k: [" + text + " ]"))
		got := manifest.JSON(manifest.Object{"k": []any{document.Plain(text)}})
		if err == nil && string(got) != string(want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
