package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/engine"
)

func TestLintFindsMistakesInTheCatalogue(t *testing.T) {
	const dynamic = `type: dynamic, image: 'a/<name>:<version>', pattern: '^a-(?P<name>\w+)\.(?P<version>\d+)$'`
	patched := func(patch string) string { return "{name: a, image: 'a:1', patch: " + patch + "}" }
	for _, c := range []struct{ name, templates, want string }{
		{"none", "{name: a, image: 'a:1'}", ""},
		{"a name twice", "{name: a, image: 'a:1'}, {name: a, image: 'a:1'}", "error name-duplicate"},
		{"a bad image", "{name: a, image: 'A b'}", "error image-reference"},
		{"a bad quantity", "{name: a, image: 'a:1', resources: {cpu: lots}}", "error quantity"},
		{"a bad range", "{name: a, image: 'a:1', network: {mode: block-all, allowCidrs: [x]}}", "error network-cidr"},
		{"a missing parent", "{name: a, templateRef: b}", "error template-ref"},
		{"a large pool", "{name: a, image: 'a:1', pool: {size: 1001}}", "error max-pool-size"},
		{"a right example", "{name: a, " + dynamic + ", examples: {a-b.1: 'a/b:1'}}", ""},
		{"a wrong example", "{name: a, " + dynamic + ", examples: {a-b.1: 'a/c:1'}}", "error example"},
		{"a pattern twice", "{name: a, " + dynamic + "}, {name: b, " + dynamic + "}", "error template-shadowed"},
		{"a bad pattern", "{name: a, type: dynamic, image: 'a/<name>:<version>', pattern: '('}", "error pattern-invalid"},
		{"a misspelt patch", patched("{spec: {hostnam: a}}"), "error unknown-field"},
		{"a patch of our label", patched("{metadata: {labels: {sbx-id: a}}}"), "error reserved-label"},
		{"a patch of our annotation", patched("{metadata: {annotations: {helm-sandbox/a: b}}}"), "error reserved-annotation"},
		{"a risky patch", patched("{spec: {hostPID: true}}"), "warning host-namespace"},
		{"args without a cmd", "{name: a, image: 'a:1', args: [b], warmProcesses: []}", "error warm-process"},
	} {
		t.Run(c.name, func(t *testing.T) {
			templates := "\n[" + strings.ReplaceAll(c.templates, "{name: a,", "{name: a, description: a,") + "]"
			templates = strings.ReplaceAll(templates, "{name: b,", "{name: b, description: b,")
			e, findings := engine.Load(t.Context(), configOf(templates, "", ""), engine.Options{})
			equal(t, rules(findings), c.want)
			equal(t, e == nil, findings.Failed())
			for _, f := range findings {
				equal(t, f.File, "templates.yaml")
			}
		})
	}
}

func TestLintRunsEveryBranchOfSandboxYAMLAndReportsAMistakeOnce(t *testing.T) {
	const templates = `[{"name": "a", "description": "a", "image": "a:1"},
		{"name": "b", "description": "b", "image": "a:1"}]`
	when := func(condition string) string { return "{{ if " + condition + " }}hostnam: a{{ end }}" }
	nested := func(line string) string { return "{{ if and .Sandbox.Cmd .Sandbox.Metadata.x }}" + line + "{{ end }}" }
	for _, c := range []struct{ line, want string }{
		{nested("hostnam: a"), "warning unknown-field"},
		{nested("hostname: {{ .Sandbox.Nmae }}"), "warning template"},
		{nested("hostname: [a"), "warning syntax"},
		{nested("hostname: {{ .Sandbox.Metadata.x }}"), ""},
		{nested(`{{ fail "no x" }}`), ""},
		{nested(`hostname: {{ index (splitList ":" .Sandbox.Metadata.x) 1 }}`), ""},
		{nested(`overhead: {cpu: {{ .Sandbox.Metadata.x }}x}`), ""},
		{nested("priority: {{ .Sandbox.Metadata.x }}\n      enableServiceLinks: {{ .Sandbox.Metadata.y }}"), ""},
		{when(".Sandbox.Cmd"), "error unknown-field"},
		{when(".Sandbox.Args"), "error unknown-field"},
		{when(".Sandbox.EnvVars"), "error unknown-field"},
		{when(".Sandbox.Workdir"), "error unknown-field"},
		{when(".Sandbox.IsPool"), "error unknown-field"},
		{when(".Sandbox.TemplateObj.NoStartupProbe"), "error unknown-field"},
		{when(`eq .Sandbox.Metadata.size "large"`), "error unknown-field"},
		{when("and .Sandbox.Cmd .Sandbox.Args"), "error unknown-field"},
		{"{{ with .Sandbox.Metadata.links }}enableServiceLinks: {{ . }}{{ end }}", ""},
		{`{{ if .Sandbox.Cmd }}{{ fail "no cmd" }}{{ end }}`, ""},
		{`hostname: {{ required "a host" .Sandbox.Metadata.host }}`, "warning template-refused"},
		{`{{ fail "never" }}`, "error template-refused"},
	} {
		t.Run(c.line, func(t *testing.T) {
			equal(t, rules(compile(t, templates, withPodLine(c.line), "").Lint()), c.want)
		})
	}
}

func TestAMisspeltFieldIsNotAlsoReportedAsMissing(t *testing.T) {
	e := compile(t, oneTemplate, strings.Replace(smallSandboxYAML, "image:", "imge:", 1), "")
	_, findings := e.Sample(e.Catalog().Named("a"))
	equal(t, rules(findings), "error unknown-field")
}
