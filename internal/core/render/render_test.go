package render_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/sandbox"
)

func compile(text string) (*render.Template, finding.List) {
	values := manifest.Object{"snippet": "a: 1", "flag": "no", "map": manifest.Object{"k": "7"}}
	return render.Compile(document.Source{Name: "sandbox.yaml", Data: []byte(text)}, values)
}

func mustCompile(t *testing.T, text string) *render.Template {
	t.Helper()
	compiled, findings := compile(text)
	if findings != nil {
		t.Fatalf("%s: %v", text, findings)
	}
	return compiled
}

func sandboxOf(user string) *sandbox.Sandbox {
	return &sandbox.Sandbox{SandboxData: apis.SandboxData{
		User:     user,
		Port:     80,
		Args:     []string{"no", ""},
		Metadata: map[string]string{"n": "3", "on": "true"},
	}}
}

func mustRender(t *testing.T, text, user string) *render.Output {
	t.Helper()
	out, findings := mustCompile(t, text).Render(sandboxOf(user), "{}", "ns")
	if findings != nil {
		t.Fatalf("%s: %v", text, findings)
	}
	return out
}

// run renders a template twice, because the second render reuses the state of the first.
func run(text string) (manifest.Object, finding.List) {
	compiled, findings := compile(text)
	if findings != nil {
		return nil, findings
	}
	s := sandboxOf(`a: "b"`)
	if _, findings := compiled.Render(s, "{}", "ns"); findings != nil {
		return nil, findings
	}
	out, findings := compiled.Render(s, "{}", "ns")
	if findings != nil {
		return nil, findings
	}
	return out.Object, nil
}

// example is a template, and what is expected of it.
type example struct{ template, want string }

// checkX compares the field x of each example, as JSON.
func checkX(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		object, findings := run(e.template)
		if got := string(manifest.JSON(object["x"])); findings != nil || got != e.want {
			t.Errorf("%s\n got %s %v\nwant %s", e.template, got, findings, e.want)
		}
	}
}

func TestFunctionsSeeRealTextAndPrintItAsText(t *testing.T) {
	const user = `"a: \"b\""`
	checkX(t, []example{
		{`x: {{ .Sandbox.User | upper }}`, `"A: \"B\""`},
		{`x: {{ .Sandbox.User | b64enc }}`, `"YTogImIi"`},
		{`x: {{ if eq .Sandbox.Metadata.n "3" }}1{{ end }}`, `1`},
		{`x: {{ printf "%q" .Sandbox.User }}`, user},
		{`x: {{ squote .Sandbox.User }}`, user},
		{`x: {{ (quote .Sandbox.User) }}`, user},
		{`x: {{ printf "{k: %s}" .Sandbox.User }}`, `{"k":` + user + `}`},
		{`x: {{ printf "%*s" 7 .Sandbox.User }}`, `" a: \"b\""`},
		{`x: {{ printf .Sandbox.User }}`, user},
		{`x: {{ toJson .Sandbox.Args }}`, `["no",""]`},
		{`x: {{ toJson .Sandbox.Args | quote }}`, `"[\"no\",\"\"]"`},
		{`x: {{ toJson .Sandbox.Metadata }}`, `{"n":"3","on":"true"}`},
		{`x: {{ toJson (dict .Sandbox.User 1) }}`, `{` + user + `:1}`},
		{`x: {{ nindent 2 (toYaml .Sandbox.Args) }}`, `["no",""]`},
		{`x: {{ toYaml (dict "k" .Sandbox.User) | trim | nindent 2 }}`, `{"k":` + user + `}`},
		{"x: |-\n  echo {{ quote .Sandbox.User }}", `"echo \"a: \\\"b\\\"\""`},
		{"x: |-{{ toYaml .Sandbox.Args | nindent 2 }}", `"- \"no\"\n- \"\""`},
		{`{{ $u := 1 }}{{ range until 2 }}{{ $u = $.Sandbox.User }}{{ end }}x: {{ $u }}`, user},
		{`{{ $d := dict }}{{ $_ := set $d "k" .Sandbox.User }}x: {{ $d.k }}`, user},
		{`{{ define "u" }}{{ . }}{{ end }}x: {{ template "u" .Sandbox.User }}`, user},
		{`{{ define "u" }}{{ .Sandbox.User }}{{ end }}x: {{ include "u" . | len }}`, `6`},
		{
			`{{ define "u" }}k: {{ .Sandbox.User }}{{ end }}` +
				`{{ $y := include "u" . }}x: { {{ $y }}, n: {{ len $y | toJson }} }`,
			`{"k":` + user + `,"n":9}`,
		},
		{`x: {{ tpl "{k: {{ .Sandbox.User }}}" . }}`, `{"k":` + user + `}`},
		{`x: {{ tpl "{{ .Sandbox.User }}" . | len }}`, `6`},
		{`x: {{ .Sandbox.Port }}`, `80`},
		{`x: {{ .Sandbox.IsPool }}`, `false`},
		{`x: [{{ .Sandbox.Cmd }}]`, `[]`},
	})
}

func TestTheAuthorsValuesAreYAMLAsInHelm(t *testing.T) {
	checkX(t, []example{
		{`x: { {{ .Values.snippet }} }`, `{"a":1}`},
		{`x: {{ .Values.flag }}`, `false`},
		{`x: {{ .Values.absent }}`, `null`},
		{`x: 0755`, `493`},
		{`{{ range $v := .Sandbox.Args }}{{ end }}x: {{ range $v := .Values.map }}{{ $v }}{{ end }}`, `7`},
		{`{{ define "v" }}{{ .Values.flag }}{{ end }}x: {{ include "v" . }}`, `false`},
		{`x: {{ if .Sandbox.User }}{{ .Values.flag }}{{ end }}`, `false`},
		{`x: {{ tpl "{{ .Values.flag }}" . }}`, `false`},
	})
}

func TestARenderDoesNotChangeTheValuesOfTheNext(t *testing.T) {
	checkX(t, []example{
		{`x: {{ len .Values.map }}{{ $_ := set .Values.map "new" 1 }}`, `1`},
		{`x: {{ len .Values.map }}{{ tpl "{{ $_ := set .Values.map \"new\" 1 }}" . }}`, `1`},
		{`x: {{ first .Sandbox.Args }}{{ $_ := sortAlpha .Sandbox.Args }}`, `"no"`},
	})
}

func TestMapsMergeAsInHelm(t *testing.T) {
	const maps = `{{ $a := dict "k" 1 "zero" 0 "in" (dict "k" 1) "empty" dict }}` +
		`{{ $b := dict "k" 2 "zero" 2 "in" (dict "k" 2 "new" 2) "empty" (dict "k" 2) }}`
	checkX(t, []example{
		{maps + `x: {{ merge $a $b | toJson }}`, `{"empty":{"k":2},"in":{"k":1,"new":2},"k":1,"zero":2}`},
		{maps + `x: {{ mergeOverwrite $a $b | toJson }}`, `{"empty":{"k":2},"in":{"k":2,"new":2},"k":2,"zero":2}`},
		{maps + `x: {{ merge $a.in $a.in $a.in | toJson }}`, `{"k":1}`},
		{maps + `x: {{ merge $a (dict "k" $a) | len }}`, `4`},
		{maps + `x: {{ (set $a "again" $a.in).again | toJson }}`, `{"k":1}`},
		{`x: {{ merge (fromJson "null") .Values.map | toJson }}`, `{"k":"7"}`},
		{`x: {{ (set dict "root" $).root.Namespace }}`, `"ns"`},
	})
}

func TestHelmsOwnFunctionsAreThere(t *testing.T) {
	checkX(t, []example{
		{`x: {{ (fromYaml "a: 1").a }}`, `1`},
		{`x: {{ fromYamlArray "[a, b]" | last }}`, `"b"`},
		{`x: {{ (fromJson "{\"a\": 2}").a }}`, `2`},
		{`x: {{ hasKey (fromJson "{") "Error" }}`, `true`},
		{`x: {{ fromJsonArray "{" | len }}`, `1`},
		{`x: {{ (fromToml (toToml .Values.map)).k }}`, `7`},
		{`x: {{ toPrettyJson .Values.map | nindent 2 }}`, `{"k":"7"}`},
		{`x: {{ toYamlPretty .Values.map | nindent 2 }}`, `{"k":"7"}`},
		{`x: {{ toRawJson "<" | len }}`, `3`},
		{`x: {{ required "set it" .Values.map.k }}`, `7`},
		{`x: {{ seq 2 4 }}`, `"2 3 4"`},
	})
}

func TestARequestsTextStaysTextOnEveryPath(t *testing.T) {
	templates := []string{
		`x: {{ .Sandbox.User }}`,
		`x: "{{ .Sandbox.User }}"`,
		`x: {{ toYaml .Sandbox.User }}`,
		`x: {{ .Sandbox.User | trim }}`,
		`x: {{ (.Sandbox).User }}`,
		`x: {{ with .Sandbox }}{{ .User }}{{ end }}`,
		`x: {{ with .Values.absent }}{{ else }}{{ .Sandbox.User }}{{ end }}`,
		`x: {{ if $u := .Sandbox.User }}{{ $u }}{{ end }}`,
		`x: {{ range list .Sandbox.User }}{{ . }}{{ end }}`,
		`x: {{ tpl .Sandbox.User . }}`,
		`x: {{ tpl "{{ . }}" .Sandbox.User }}`,
		`{{ $u := "" }}x: {{ range until 2 }}{{ $u }}{{ $u = $.Sandbox.User }}{{ end }}`,
		`{{ define "u" }}{{ . }}{{ end }}x: {{ include (print "u") .Sandbox.User }}`,
		`{{ $_ := set .Values "u" .Sandbox.User }}x: {{ .Values.u }}`,
		`{{ $_ := set .Values "u" .Sandbox.User }}x: {{ tpl "{{ .Values.u }}" . }}`,
	}
	users := []string{"a\nhostNetwork: true", `"quoted"`, "[a, b]", "null", "a # b", "__sbx_text_0__"}
	for _, template := range templates {
		for _, user := range users {
			got := mustRender(t, template, user).Object
			if diff := cmp.Diff(manifest.Object{"x": user}, got); diff != "" {
				t.Errorf("%s (-want +got):\n%s", template, diff)
			}
		}
	}
}

func TestTheFieldsTypeDecidesWhatTextBecomes(t *testing.T) {
	object, findings := run(`
metadata:
  annotations:
    empty: {{ .Sandbox.Metadata.absent }}
spec:
  replicas: '{{ .Sandbox.Metadata.n }}'
  template:
    spec:
      hostname: {{ .Sandbox.Metadata.n }}
      hostUsers: {{ .Sandbox.Metadata.on }}
      runtimeClassName: {{ .Sandbox.Metadata.absent }}`)
	const want = `{"metadata":{"annotations":{"empty":""}},` +
		`"spec":{"replicas":3,"template":{"spec":{"hostUsers":true,"hostname":"3"}}}}`
	if got := string(manifest.JSON(object)); got != want {
		t.Errorf("got %s %v\nwant %s", got, findings, want)
	}
}

func TestARequestsTextInALabelIsMadeLegal(t *testing.T) {
	out := mustRender(t, "metadata:\n  labels:\n    user: {{ .Sandbox.User }}", "ann@example.com")
	got := manifest.Text(out.Object, "metadata", "labels", "user")
	if !manifest.IsLabelValue(got) || !strings.HasPrefix(got, "ann") {
		t.Errorf("got the label %q", got)
	}
}

func TestTheFormDependsOnTheBranchesAndNotOnTheText(t *testing.T) {
	const template = `x: {{ if eq .Sandbox.User "root" }}0{{ else }}{{ .Sandbox.User }}{{ end }}`
	ann := mustRender(t, template, "ann").Form()
	if bob := mustRender(t, template, "bob").Form(); bob != ann {
		t.Errorf("two users in one branch gave %q and %q", ann, bob)
	}
	if root := mustRender(t, template, "root").Form(); root == ann {
		t.Errorf("both branches gave %q", root)
	}
}

func TestAFieldIsLocatedInTheTemplate(t *testing.T) {
	const template = "{{- range until 3 }}\nk{{ . }}: 1\n{{- end }}\nliteral: é1\nprinted: {{ .Sandbox.User }}\n"
	out := mustRender(t, template, "ann")
	for field, want := range map[string]string{
		"k2":      "sandbox.yaml:2:11",
		"literal": "sandbox.yaml:4:10",
		"printed": "sandbox.yaml:5:10",
	} {
		if got := out.Locate(finding.Path{field}).String(); got != want {
			t.Errorf("%s: got %s, want %s", field, got, want)
		}
	}
}

func TestMetadataKeysListWhatTheyAreComparedTo(t *testing.T) {
	keys := mustCompile(t, `
{{ if eq .Sandbox.Metadata.gpu "a" "b" }}{{ end }}
{{ if ne "c" (index $.Sandbox.Metadata "x/y") }}{{ end }}
{{ default "d" .Sandbox.Metadata.zone }}
{{ index .Values "other" }}`).MetadataKeys()
	want := map[string][]string{"gpu": {"a", "b"}, "x/y": {"c"}, "zone": nil}
	if diff := cmp.Diff(want, keys); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestATemplateIsVolatileIfItReadsTheClockOrDrawsRandomValues(t *testing.T) {
	var digests []string
	for template, want := range map[string]bool{
		`x: {{ now }}`:         true,
		`x: {{ uuidv4 }}`:      true,
		`x: {{ randAlpha 3 }}`: true,
		`x: {{ upper "now" }}`: false,
	} {
		digest, got := mustCompile(t, template).Volatile()
		if got != want || slices.Contains(digests, digest) {
			t.Errorf("%s: got %t and the digest %q, want %t and a new digest", template, got, digest, want)
		}
		digests = append(digests, digest)
	}
}
