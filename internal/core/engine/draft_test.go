package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
)

func TestARequestWithoutATemplate(t *testing.T) {
	for _, c := range []struct {
		options         engine.Options
		image           string
		template, wants string
	}{
		{template: "aio", wants: "ghcr.io/agent-infra/sandbox:latest"},
		{image: "mine:1", template: "custom", wants: "mine:1"},
		{options: engine.Options{DefaultTemplate: "a"}, template: "a", wants: "a:1"},
		{options: engine.Options{DefaultTemplate: "a", DefaultImage: "b:2"}, template: "a", wants: "b:2"},
		{options: engine.Options{DefaultTemplate: "absent", DefaultImage: "b:2"}, template: "absent", wants: "b:2"},
	} {
		e, _ := engine.Compile(configOf(`[{"name": "a", "image": "a:1"}]`, "", ""), c.options)
		d, findings := e.Draft(sandbox.Request{Namespace: "ns", Image: c.image})
		if d == nil || d.Sandbox.Template != c.template || d.Sandbox.Image != c.wants {
			t.Errorf("%+v: got %+v, %v", c, d, findings)
		}
	}
}

func TestAFaultyEntryFailsOnlyItsOwnRequests(t *testing.T) {
	e := compile(t, `[{"name": "good", "image": "a:1"}, {"name": "bad", "image": "a:1", "port": "http"}]`, "", "")
	if d, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: "good"}); d == nil {
		t.Error(findings.Err())
	}
	_, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: "bad"})
	const want = `templates.json:1:76: error: port must be a whole number, not the text "http"`
	if len(findings) != 1 || !strings.HasPrefix(findings[0].String(), want) {
		t.Errorf("got %v", findings)
	}
}

func TestResourcesMerge(t *testing.T) {
	e := compile(t, `[{"name": "none", "image": "a:1"},
		{"name": "set", "image": "a:1", "resources": {"cpu": 0.5, "cpuLimit": 2},
		"pool": {"resources": {"cpuLimit": "0.1"}}}]`, "", "")
	for _, c := range []struct {
		template, cpu, limit string
		pool                 bool
		want                 string
	}{
		{template: "none", want: "200m 1000m"},
		{template: "none", cpu: "3", want: "3 3"},
		{template: "none", limit: "100m", want: "100m 100m"},
		{template: "set", want: "0.5 2"},
		{template: "set", pool: true, want: "0.1 0.1"},
		{template: "set", cpu: "3", want: "cpu 3 (from the request) exceeds cpu-limit 2 (from the template)"},
		{template: "set", limit: "0.1", want: "cpu 0.5 (from the template) exceeds cpu-limit 0.1 (from the request)"},
		{template: "none", cpu: "-1", want: "cpu: -1 is negative"},
		{template: "none", cpu: "1e-999999999", want: `cpu: "1e-999999999" is not a quantity`},
		{template: "none", cpu: "m", want: `cpu: "m" is not a quantity`},
	} {
		size := apis.Resources{CPU: c.cpu, CPULimit: c.limit}
		d, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: c.template, Pool: c.pool, Resources: size})
		var got string
		if d != nil {
			got = d.Sandbox.CPU + " " + d.Sandbox.CPULimit
		} else {
			got = findings[0].Message
		}
		if got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

func TestNamesAreLegalWhateverTheTemplateIsCalled(t *testing.T) {
	const id = "0123456789abcdef0123456789abcdef"
	for template, want := range map[string]string{
		"python": "sbx-python-0123456789ab", "My_Box.v2": "sbx-my-box-v2-0123456789ab", "日本": "sbx-0123456789ab",
		strings.Repeat("a", 45) + "-" + strings.Repeat("b", 40): "sbx-" + strings.Repeat("a", 45) + "-0123456789ab",
	} {
		e := compile(t, `{"name": "`+template+`", "image": "a:1"}`, "", "")
		d, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: template, ID: id})
		if d == nil || d.Sandbox.Name != want {
			t.Errorf("%s: got %+v, %v", template, d, findings)
		}
	}
}

func TestARequestCannotForgeTheServersAnnotations(t *testing.T) {
	template := strings.Replace(unquoted, "    bare:", "    {{- toYaml .Sandbox.Metadata | nindent 4 }}\n    bare:", 1)
	e := compile(t, `{"name": "a", "image": "a:1"}`, template, "")
	for key, rule := range map[string]string{
		"status.helm-sandbox/team": "reserved-annotation",
		"Helm-Sandbox/template":    "reserved-annotation",
		"sandbox-data":             "request-as-field",
		"bare":                     "request-as-field",
	} {
		_, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: "a", Metadata: map[string]string{key: "x"}})
		if len(findings) != 1 || findings[0].Rule != rule {
			t.Errorf("%s: got %v", key, findings)
		}
	}
}
