package config_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

const builtIn = "built-in/templates.json built-in/sandbox.yaml"

func source(name, text string) document.Source {
	return document.Source{Name: name, Data: []byte(text)}
}

// names lists the sources of a configuration, with the keys of its policies.
func names(c config.Config) string {
	var list []string
	for _, src := range slices.Concat([]document.Source{c.Templates, c.SandboxTemplate}, c.Values) {
		list = append(list, src.Name)
	}
	for _, src := range c.Policies {
		list = append(list, src.Name+"="+src.Key)
	}
	return strings.Join(list, " ")
}

// expectFinding checks for one finding that holds a text, or for none if the text is empty.
func expectFinding(t *testing.T, findings finding.List, text string) {
	t.Helper()
	if text == "" && len(findings) == 0 {
		return
	}
	if text == "" || len(findings) != 1 || !strings.Contains(findings[0].Brief(), text) {
		t.Errorf("got the findings %v, want %q", findings, text)
	}
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestLoadTakesAFoldersPartsAndDefaultsTheRest(t *testing.T) {
	tests := []struct{ name, files, want, finding string }{
		{"every part", "templates.yml sandbox.yml values.yml", "templates.yml sandbox.yml values.yml", ""},
		{"only values", "values.yaml", builtIn + " values.yaml", ""},
		{
			"only policies",
			"policies/a/b.rego policies/.c.rego policies/..data/d.rego policies/notes.md",
			builtIn + " policies/a/b.rego=a/b.rego",
			"",
		},
		{
			"two catalogues",
			"templates.json templates.yaml",
			"templates.json built-in/sandbox.yaml",
			"both templates.json and templates.yaml exist",
		},
		{"a folder for a file", "values.yaml/a", builtIn + " values.yaml", "values.yaml: error: cannot read it"},
		{"no part", "notes.md", builtIn, "the folder holds no templates.json"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for path := range strings.FieldsSeq(tt.files) {
				write(t, path, "text")
			}
			c, findings := config.Load(".")
			expectFinding(t, findings, tt.finding)
			if got := names(c); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
			if got := config.HasCatalog("."); got != strings.HasPrefix(tt.want, "templates.") {
				t.Errorf("HasCatalog is %t", got)
			}
		})
	}
}

func TestAMissingPathIsReported(t *testing.T) {
	t.Chdir(t.TempDir())
	const want = "absent: error: cannot read it: no such file or directory"
	_, findings := config.Load("absent")
	expectFinding(t, findings, want)
	_, findings = config.ReadFile("absent")
	expectFinding(t, findings, want)
	_, findings = config.ReadPolicies("absent")
	expectFinding(t, findings, want)
}

func TestReadPoliciesTakesASingleFileWhateverItsName(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "rules.txt", "package a")
	got, findings := config.ReadPolicies("rules.txt")
	expectFinding(t, findings, "")
	if diff := cmp.Diff([]document.Source{source("rules.txt", "package a")}, got); diff != "" {
		t.Error(diff)
	}
}

func TestReadStopsOneBytePastTheLimit(t *testing.T) {
	src, findings := config.Read("f", strings.NewReader(strings.Repeat("a", 17<<20)))
	expectFinding(t, findings, "")
	if len(src.Data) != 16<<20+1 {
		t.Errorf("it read %d bytes", len(src.Data))
	}
}

func TestLoadFindsTheConfigMapInAManifestAndPlacesItsParts(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "f", `kind: Secret
data: {config-values: a}
---
kind: ConfigMap
data: {other: a}
---
kind: ConfigMap
data:
  config-templates: |
    []
  config-values: "a: 1"
`)
	got, findings := config.Load("f")
	expectFinding(t, findings, "")
	want := config.Default()
	want.Templates = document.Source{Name: "f", Data: []byte("[]\n"), LinesAbove: 9, Indent: 4}
	want.Values = []document.Source{source("f#config-values", "a: 1")}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLoadSaysWhatIsWrongWithAManifest(t *testing.T) {
	tests := map[string]string{
		"[]":   "f: error: it holds no ConfigMap",
		"a: [": "not valid YAML",
		"kind: ConfigMap\ndata: {config-templates: []}":  "f:2:8: error: data.config-templates must be text",
		"kind: ConfigMap\ndata: {a.rego: x, a.rego: z}":  `key "a.rego" is repeated`,
		"kind: ConfigMap\ndata: {config-template: '[]'}": `did you mean "config-templates"?`,
	}
	t.Chdir(t.TempDir())
	for text, want := range tests {
		write(t, "f", text)
		_, findings := config.Load("f")
		expectFinding(t, findings, want)
	}
}
