package engine_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/util/yaml"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

func defaultSandboxYAML() string { return string(config.Default().SandboxTemplate.Data) }

// withPodLine returns the default sandbox.yaml with one more line in the pod's spec.
func withPodLine(line string) string {
	return strings.Replace(defaultSandboxYAML(), "      containers:", "      "+line+"\n      containers:", 1)
}

// configOf takes templates as JSON, or as YAML if they start with a line break. An empty sandboxYAML is the default.
func configOf(templates, sandboxYAML, values string) config.Config {
	c := config.Default()
	c.Templates = document.Source{Name: "templates.json", Data: []byte(templates)}
	if strings.HasPrefix(templates, "\n") {
		c.Templates.Name = "templates.yaml"
	}
	if sandboxYAML != "" {
		c.SandboxTemplate = document.Source{Name: "sandbox.yaml", Data: []byte(sandboxYAML)}
	}
	c.Values = []document.Source{{Name: "values.yaml", Data: []byte(values)}}
	return c
}

func compile(t testing.TB, templates, sandboxYAML, values string) *engine.Engine {
	t.Helper()
	return compileConfig(t, configOf(templates, sandboxYAML, values), engine.Options{})
}

func compileConfig(t testing.TB, c config.Config, options engine.Options) *engine.Engine {
	t.Helper()
	e, findings := engine.Compile(c, options)
	if e == nil {
		t.Fatal(findings.Err())
	}
	return e
}

// draft renders a request that must be valid, by default in the pools' namespace.
func draft(t *testing.T, e *engine.Engine, request sandbox.Request) *engine.Draft {
	t.Helper()
	if request.Namespace == "" {
		request.Namespace = "sandboxes"
	}
	d, findings := e.Draft(request)
	if d == nil {
		t.Fatal(findings.Err())
	}
	return d
}

// merged returns a copy of a ReplicaSet with a YAML patch merged into it.
func merged(t *testing.T, object manifest.Object, patchYAML string) manifest.Object {
	t.Helper()
	var patch manifest.Object
	if err := yaml.Unmarshal([]byte(patchYAML), &patch); err != nil {
		t.Fatal(err)
	}
	result, err := manifest.ReplicaSet.Extend(manifest.Copy(object), patch)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// rules lists each finding's severity and rule.
func rules(findings finding.List) string {
	var names []string
	for _, f := range findings {
		names = append(names, string(f.Severity)+" "+f.Rule)
	}
	return strings.Join(names, ", ")
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
