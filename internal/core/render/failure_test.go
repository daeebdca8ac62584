package render_test

import (
	"strings"
	"testing"
)

// checkFailures expects one finding from each example, which starts on line 5 of its template.
func checkFailures(t *testing.T, examples []example) {
	t.Helper()
	const above = "a: 1\n{{- range until 5 }}\nk{{ . }}: 1\n{{- end }}\n"
	for _, e := range examples {
		_, findings := run(above + e.template)
		if len(findings) != 1 || !strings.Contains(findings[0].Brief(), e.want) {
			t.Errorf("%s\n got %v\nwant %s", e.template, findings.Err(), e.want)
		}
	}
}

func TestAFailureNamesItsLineOfTheTemplate(t *testing.T) {
	checkFailures(t, []example{
		{`b: {{ .Sandbox.Nmae }}`, `5:15: error: unknown variable .Nmae [template] (did you mean "Name"?)`},
		{`b: {{ env "HOME" }}`, `5:1: error: function "env" not defined`},
		{`b: {{ expandenv "$HOME" }}`, `5:1: error: function "expandenv" not defined`},
		{`b: {{ lookup "v1" "Secret" "" "" }}`, `5:1: error: function "lookup" not defined`},
		{`b: {{ getHostByName "x" }}`, `5:1: error: function "getHostByName" not defined`},
		{`b: {{ tpl "{{" . }}`, `5:7: error: error calling`},
		{"b:\n  c: 1\n d: 2", `7:2: error: as rendered: not valid YAML`},
	})
}

func TestATemplateCanRefuseARequest(t *testing.T) {
	checkFailures(t, []example{
		{
			`b: {{ required "set x" .Values.x }}`,
			`5:7: error: set x [template-refused] (sandbox.yaml asks for this, with required)`,
		},
		{`b: {{ required "set x" "" }}`, `5:7: error: set x [template-refused]`},
		{`b: {{ fail "no" }}`, `5:7: error: no [template-refused] (sandbox.yaml asks for this, with fail)`},
		{
			`{{ define "f" }}{{ fail "no" }}{{ end }}` + "\n" + `{{ include "f" . }}`,
			`5:20: error: no [template-refused]`,
		},
		// The text of a tpl call may come from elsewhere, so sandbox.yaml is not said to ask for it.
		{`b: {{ tpl "{{ fail \"no\" }}" . }}`, `error calling fail: no [template]`},
	})
}

func TestARequestsTextCannotNameOrReplaceAField(t *testing.T) {
	const labels = "metadata:\n  labels:\n"
	const requested = "    {{ .Sandbox.Metadata.n }}: a\n"
	const own = "    '3': b\n"
	checkFailures(t, []example{
		{"spec:\n  {{ .Sandbox.Metadata.n }}: 1", `6:3: error: the request's text "3" would name a field`},
		{labels + own + requested, `8:5: error: the request's key "3" would replace one of the template's`},
		{labels + requested + own, `8:5: error: the request's key "3" would replace one of the template's`},
	})
}

func TestATemplateMustPrintAnObject(t *testing.T) {
	for _, template := range []string{"", "- a", "{{ .Sandbox.User }}"} {
		_, findings := run(template)
		if len(findings) != 1 || findings[0].Rule != "not-a-replicaset" {
			t.Errorf("%q: got %v", template, findings)
		}
	}
}

func TestARunawayTemplateStopsAtASizeOrDepthLimit(t *testing.T) {
	t.Parallel()
	const (
		output = `the rendered ReplicaSet is larger than the limit of 1 MiB [limit]`
		value  = `the template builds a value larger than the limit of 1 MiB [limit]`
		depth  = `limit of 100`
		large  = `{{ $s := repeat 100000 .Sandbox.User }}`
	)
	checkFailures(t, []example{
		{`{{ range 99999999999 }}xxxxxxxx{{ end }}`, output},
		{large + `b: [{{ $s }}, {{ $s }}]`, output},
		{large + `b: {{ $s }}{{ $s }}`, output},
		{large + `{{ define "d" }}{{ . }}{{ . }}{{ end }}{{ include "d" $s | len }}`, value},
		{`{{ range until 2000000000 }}{{ end }}`, value},
		{`{{ untilStep 0 4000000 2 | len }}`, value},
		{`{{ seq 2000000 | len }}`, value},
		{`{{ seq 1 2000000 | len }}`, value},
		{`{{ repeat 2000000000 "xx" }}`, value},
		{`{{ indent 600000 "a\nb" | len }}`, value},
		{`{{ replace "x" (repeat 2000 "y") (repeat 2000 "x") | len }}`, value},
		{`{{ $s := "x" }}{{ range 99 }}{{ $s = print $s $s }}{{ end }}`, value},
		{`{{ $l := 1 }}{{ range 99 }}{{ $l = list $l $l }}{{ end }}`, value},
		{`{{ define "r" }}{{ template "r" . }}{{ end }}{{ template "r" . }}`, depth},
		{`{{ $d := dict }}{{ range 200 }}{{ $d = dict "in" $d }}{{ end }}`, depth},
		{`b: {{ repeat 200 "[" }}{{ repeat 200 "]" }}`, depth},
	})
}

func TestAValueCannotContainItself(t *testing.T) {
	var examples []example
	for _, cycle := range []string{
		`set $d "self" $d`,
		`set $d "self" (append list $d)`,
		`set $d "self" (chunk 1 (list $d))`,
		`set $d "e" (set $e "d" $d)`,
		`set .Values "root" $`,
		`merge $d (dict "self" $d)`,
		`mustMerge $d (dict "self" $d) $d`,
		`mergeOverwrite $d (dict "self" (list $d))`,
		`mustMergeOverwrite (dict "a" $d) (dict "a" (dict "self" $d))`,
		`merge (dict "a" $d "b" $d) (dict "a" (dict "k" $d) "b" (dict "k" $d))`,
		`merge (dict "a" $d "b" $d) (dict "a" (dict "k" $e) "b" (dict "k" (dict "self" $e)))`,
	} {
		for _, use := range []string{"", `| printf "%v"`, "| toToml", "| toString", "| deepCopy", "| merge $d", "| eq $e"} {
			template := `{{ $d := dict }}{{ $e := dict }}x: {{ ` + cycle + use + ` }}`
			examples = append(examples, example{template, `a value that contains itself [limit]`})
		}
	}
	checkFailures(t, examples)
}

func TestAnEndlessLoopStopsAtTheTimeLimit(t *testing.T) {
	t.Parallel()
	checkFailures(t, []example{{`{{ range 99999999999 }}{{ end }}`, `limit of 2s [limit]`}})
}
