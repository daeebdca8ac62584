package render_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/manifest"
)

func TestAKeyFromTheRequestCannotNameAField(t *testing.T) {
	const define = `{{ define "d" }}{{ .Sandbox.User }}: true{{ end }}{{ $own := dict "hostNetwork" false }}`
	for _, expression := range []string{
		`dict .Sandbox.User true`,
		`dict (trim .Sandbox.User) true`,
		`.Sandbox.User | dict`,
		`dict "hostNetwork" false .Sandbox.User true`,
		`set dict .Sandbox.User true`,
		`true | set $own .Sandbox.User`,
		`merge dict (dict .Sandbox.User true)`,
		`merge (dict .Sandbox.User true) $own`,
		`mergeOverwrite $own (dict .Sandbox.User true)`,
		`(merge (dict "in" dict) (dict "in" .Sandbox.EnvVars)).in`,
		`omit (dict .Sandbox.User true) "other"`,
		`deepCopy (dict .Sandbox.User true)`,
		`dict .Sandbox.User true | toJson | fromJson`,
		`fromJson .RawData`,
		`.RawData | mustFromJson`,
		`fromYaml .RawData`,
		`printf "[%s]" .RawData | fromJsonArray | first`,
		`printf "%s = true" .Sandbox.User | fromToml`,
		`include "d" . | fromYaml`,
		`tpl "{{ dict .Sandbox.User true | toJson }}" . | fromJson`,
	} {
		s := sandboxOf("hostNetwork")
		s.EnvVars = map[string]string{strings.Clone(s.User): "true"}
		template := mustCompile(t, define+`spec: {template: {spec: {{ toJson (`+expression+`) }} }}`)
		_, findings := template.Render(s, `{"hostNetwork": true}`, "ns")
		if len(findings) != 1 || findings[0].Rule != "request-as-field" {
			t.Errorf("%s: got %v", expression, findings)
		}
	}
}

func TestTheAuthorsKeyNamesAFieldEvenIfTheRequestSpellsItToo(t *testing.T) {
	const (
		define = `{{ define "d" }}hostname: {{ .Sandbox.User }}{{ end }}{{ $key := "hostname" }}` +
			`{{ $labels := set dict .Sandbox.User "a" }}metadata: {labels: {{ toJson $labels }} }` + "\n"
		want = `{"metadata":{"labels":{"hostname":"a"}},"spec":{"template":{"spec":{"hostname":"hostname"}}}}`
	)
	for _, expression := range []string{
		`dict "hostname" .Sandbox.User`,
		`.Sandbox.User | dict $key`,
		`set dict $key .Sandbox.User`,
		`dict (print "host" "name") .Sandbox.User`,
		`merge dict (dict "hostname" .Sandbox.User) | deepCopy`,
		`include "d" . | fromYaml`,
		`fromYaml (include "d" .)`,
		`dict "hostname" .Sandbox.User | toYaml | fromYaml`,
		`printf "{\"hostname\": %q}" .Sandbox.User | fromJson`,
		`printf "hostname = %q" .Sandbox.User | fromToml`,
	} {
		out := mustRender(t, define+`spec: {template: {spec: {{ toJson (`+expression+`) }} }}`, "hostname")
		if got := string(manifest.JSON(out.Object)); got != want {
			t.Errorf("%s\n got %s\nwant %s", expression, got, want)
		}
	}
}
