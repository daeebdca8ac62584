package usage_test

import (
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/usage"
)

// check returns the path of each finding, with a question mark if the key is taken for a misspelt one.
func check(t *testing.T, sandboxYAML, valuesYAML string) string {
	t.Helper()
	var values manifest.Object
	if err := yaml.Unmarshal([]byte(valuesYAML), &values); err != nil {
		t.Fatal(err)
	}
	template, findings := render.Compile(document.Source{Name: "sandbox.yaml", Data: []byte(sandboxYAML)}, values)
	if findings != nil {
		t.Fatal(findings)
	}
	var paths []string
	for _, f := range usage.Check(values, template.ValuesRead()) {
		path := f.Path.String()
		if f.Rule == usage.RuleMisspelt {
			path += "?"
		}
		paths = append(paths, path)
	}
	return strings.Join(paths, " ")
}

func TestAValueIsFollowedWhereverATemplateTakesIt(t *testing.T) {
	const values = "{a: {x: 1, z: 2}, b: 3}"
	const printsX = `{{ define "x" }}{{ .x }}{{ end }}`
	for template, want := range map[string]string{
		``:                                    "a b",
		`{{ .Values.a.x }}`:                   "a.z b",
		`{{ (.Values.a).x }}{{ $.Values.b }}`: "a.z",
		`{{ toYaml .Values.a }}{{ .Values.a.x }}`:                                "b",
		`{{ .Values | toJson }}`:                                                 "",
		`{{ tpl "" $ }}`:                                                         "",
		`{{ if .Values.a }}{{ end }}`:                                            "b",
		`{{ if not .Values.a }}{{ else }}{{ .Values.a.x }}{{ end }}`:             "a.z b",
		`{{ with .Values.a }}{{ .x }}{{ else }}{{ .Values.b }}{{ end }}`:         "a.z",
		`{{ with $v := .Values }}{{ $v.b }}{{ end }}`:                            "a",
		`{{ range .Values }}{{ .x }}{{ end }}`:                                   "a.z",
		`{{ range $k, $v := .Values }}{{ $k }}{{ $v.z }}{{ end }}`:               "a.x",
		`{{ range dict "k" .Values.a }}{{ .x }}{{ end }}`:                        "a.z b",
		`{{ index .Values "a" "x" }}`:                                            "a.z b",
		`{{ index .Values.a .Sandbox.User }}`:                                    "b",
		`{{ "x" | get .Values.a }}`:                                              "b",
		`{{ if hasKey .Values.a "x" }}{{ end }}`:                                 "a.z b",
		`{{ .Values | dig "a" "x" .Values.b }}`:                                  "a.z",
		`{{ (.Values.a | default dict).x }}`:                                     "a.z b",
		`{{ (merge (dict) .Values.a).x }}`:                                       "b",
		`{{ (dict .Sandbox.User .Values.a).k }}`:                                 "b",
		`{{ toJson (dict "k" .Values.a) }}`:                                      "b",
		`{{ $v := 1 }}{{ if 1 }}{{ $v = .Values.a }}{{ end }}{{ $v.x }}`:         "b",
		`{{ $v := .Values.a }}{{ if 1 }}{{ $v := 1 }}{{ end }}{{ $v.x }}`:        "a.z b",
		printsX + `{{ template "x" .Values.a }}`:                                 "a.z b",
		printsX + `{{ include "x" (dict "x" .Values.a.z) }}`:                     "a.x b",
		printsX + `{{ include .Sandbox.User .Values.a }}`:                        "b",
		`{{ define "never" }}{{ .Values.b }}{{ end }}`:                           "a b",
		`{{ define "r" }}{{ include "r" .a }}{{ end }}{{ include "r" .Values }}`: "b",
	} {
		if got := check(t, template, values); got != want {
			t.Errorf("%s: got %q, want %q", template, got, want)
		}
	}
}

func TestATemplateThatIsTooMuchToFollowReadsEverything(t *testing.T) {
	template := `{{ $v := .Values.a }}` + strings.Repeat(`{{ $v := or $v $v }}`, 100)
	if got := check(t, template, "b: 1"); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestNearMissesAreFoundAtAnyDepth(t *testing.T) {
	const passesAllOn = `{{ toJson .Values }}`
	for _, c := range []struct{ template, values, want string }{
		{"", "policy: {strict: true}", ""},
		{"", "{Policy: {}, policy: {}}", ""},
		{"", "policies: {}", "policies?"},
		{"", "allowedRegistries: []", "allowedRegistries?"},
		{"", "nodeSelector: {}", "nodeSelector"},
		{passesAllOn, "{policies: {}, policy: {}}", "policies?"},
		{passesAllOn, "node_selector: {}", "node_selector?"},
		{passesAllOn, "{volume: a, volumes: [], mine: 1}", ""},
		{"{{ .Values.policies }}", "policies: {}", ""},
		{"{{ .Values.gpu.count }}", "{gpu: {cuont: 1}, cpu: 1}", "cpu gpu.cuont?"},
		{"{{ range .Values.disks }}{{ .path }}{{ end }}", "disks: [{path: a}, {paht: b}]", "disks[1].paht?"},
	} {
		if got := check(t, c.template, c.values); got != c.want {
			t.Errorf("%s with %s: got %q, want %q", c.template, c.values, got, c.want)
		}
	}
}
