package render_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/sandbox"
)

func run(text string) (manifest.Object, finding.List) {
	values := manifest.Object{"snippet": "a: 1", "flag": "no", "map": manifest.Object{"k": "7"}}
	t, findings := render.Compile(document.Source{Name: "sandbox.yaml", Data: []byte(text)}, values)
	if findings != nil {
		return nil, findings
	}
	s := &sandbox.Sandbox{SandboxData: apis.SandboxData{
		User: `a: "b"`, Port: 80, Args: []string{"no", ""}, Metadata: map[string]string{"n": "3", "on": "true"},
	}}
	var out *render.Output
	for range 2 { // The second run reuses the first one's state.
		if out, findings = t.Render(s, "{}", "ns"); findings != nil {
			return nil, findings
		}
	}
	return out.Object, nil
}

func TestFunctionsSeeRealTextAndPrintItAsText(t *testing.T) {
	const user = `"a: \"b\""`
	for template, want := range map[string]string{
		`x: {{ .Sandbox.User | upper }}`:                                                `"A: \"B\""`,
		`x: {{ .Sandbox.User | b64enc }}`:                                               `"YTogImIi"`,
		`x: {{ if eq .Sandbox.Metadata.n "3" }}1{{ end }}`:                              `1`,
		`x: {{ printf "%q" .Sandbox.User }}`:                                            user,
		`x: {{ squote .Sandbox.User }}`:                                                 user,
		`x: {{ (quote .Sandbox.User) }}`:                                                user,
		`x: {{ printf "{k: %s}" .Sandbox.User }}`:                                       `{"k":` + user + `}`,
		`x: {{ printf .Sandbox.User }}`:                                                 user,
		`x: {{ toJson .Sandbox.Args }}`:                                                 `["no",""]`,
		`x: {{ toJson .Sandbox.Args | quote }}`:                                         `"[\"no\",\"\"]"`,
		`x: {{ nindent 2 (toYaml .Sandbox.Args) }}`:                                     `["no",""]`,
		`x: {{ toYaml (dict "k" .Sandbox.User) | trim | nindent 2 }}`:                   `{"k":` + user + `}`,
		"x: |-\n  echo {{ quote .Sandbox.User }}":                                       `"echo \"a: \\\"b\\\"\""`,
		"x: |-{{ toYaml .Sandbox.Args | nindent 2 }}":                                   `"- \"no\"\n- \"\""`,
		`{{ $u := 1 }}{{ range until 2 }}{{ $u = $.Sandbox.User }}{{ end }}x: {{ $u }}`: user,
		`{{ $d := dict }}{{ $_ := set $d "k" .Sandbox.User }}x: {{ $d.k }}`:             user,
		`{{ define "u" }}{{ . }}{{ end }}x: {{ template "u" .Sandbox.User }}`:           user,
		`{{ define "u" }}{{ .Sandbox.User }}{{ end }}x: {{ include "u" . | len }}`:      `6`,
		`{{ define "u" }}k: {{ .Sandbox.User }}{{ end }}{{ $y := include "u" . }}x: { {{ $y }}, n: {{ len $y | toJson }} }`: `{"k":` + user + `,"n":9}`,
		`x: {{ tpl "{k: {{ .Sandbox.User }}}" . }}`: `{"k":` + user + `}`,
		`x: {{ .Sandbox.Port }}`:                    `80`,
		`x: [{{ .Sandbox.Cmd }}]`:                   `[]`,
		// The author's own values are YAML, as in Helm.
		`x: { {{ .Values.snippet }} }`: `{"a":1}`,
		`x: {{ .Values.flag }}`:        `false`,
		`x: {{ .Values.absent }}`:      `null`,
		`x: 0755`:                      `493`,
		`{{ range $v := .Sandbox.Args }}{{ end }}x: {{ range $v := .Values.map }}{{ $v }}{{ end }}`: `7`,
		`{{ define "v" }}{{ .Values.flag }}{{ end }}x: {{ include "v" . }}`:                         `false`,
		`x: {{ len .Values.map }}{{ $_ := set .Values.map "new" 1 }}`:                               `1`,
	} {
		object, findings := run(template)
		if got := string(manifest.JSON(object["x"])); findings != nil || got != want {
			t.Errorf("%s\n got %s %v\nwant %s", template, got, findings, want)
		}
	}
}

func TestTheFieldsTypeDecidesWhatTextBecomes(t *testing.T) {
	object, findings := run("spec:\n  replicas: '{{ .Sandbox.Metadata.n }}'\n  template:\n    spec:\n" +
		"      hostname: {{ .Sandbox.Metadata.n }}\n      hostUsers: {{ .Sandbox.Metadata.on }}\n      runtimeClassName: {{ .Sandbox.Metadata.absent }}")
	if got := string(manifest.JSON(object)); got != `{"spec":{"replicas":3,"template":{"spec":{"hostUsers":true,"hostname":"3"}}}}` {
		t.Errorf("got %s %v", got, findings)
	}
}

func TestAFailureNamesItsLineOfTheTemplate(t *testing.T) {
	const above = "a: 1\n{{- range until 5 }}\nk{{ . }}: 1\n{{- end }}\n"
	for template, want := range map[string]string{
		`b: {{ .Sandbox.Nmae }}`:                                            `5:15: error: unknown variable .Nmae [template] (did you mean "Name"?)`,
		`b: {{ env "HOME" }}`:                                               `5:1: error: function "env" not defined`,
		`b: {{ lookup "v1" "Secret" "" "" }}`:                               `5:1: error: function "lookup" not defined`,
		`b: {{ getHostByName "x" }}`:                                        `5:1: error: function "getHostByName" not defined`,
		`b: {{ required "set x" .Values.x }}`:                               `5:7: error: set x [template-refused]`,
		"b:\n  c: 1\n d: 2":                                                 `7:2: error: as rendered: not valid YAML`,
		"spec:\n  {{ .Sandbox.Metadata.n }}: 1":                             `6:3: error: the request's text "3" would name a field`,
		`{{ range 99999999999 }}{{ end }}`:                                  `limit of 2s`,
		`{{ range 99999999999 }}xxxxxxxx{{ end }}`:                          `limit of 1 MiB`,
		`{{ range until 2000000000 }}{{ end }}`:                             `limit of 1 MiB`,
		`{{ repeat 2000000000 "xx" }}`:                                      `limit of 1 MiB`,
		`{{ $s := "x" }}{{ range 99 }}{{ $s = print $s $s }}{{ end }}`:      `limit of 1 MiB`,
		`{{ $l := 1 }}{{ range 99 }}{{ $l = list $l $l }}{{ end }}`:         `limit of 1 MiB`,
		`{{ define "r" }}{{ template "r" . }}{{ end }}{{ template "r" . }}`: `limit of 100`,
		`{{ $d := dict }}{{ $_ := set $d "self" $d }}{{ toJson $d }}`:       `limit of 100`,
		`b: {{ repeat 200 "[" }}{{ repeat 200 "]" }}`:                       `limit of 100`,
	} {
		if _, findings := run(above + template); len(findings) != 1 || !strings.Contains(findings[0].Brief(), want) {
			t.Errorf("%s\n got %v\nwant %s", template, findings.Err(), want)
		}
	}
}
