package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// labelledByMetadata is a sandbox.yaml that turns each key of the metadata into a label of the pod.
const labelledByMetadata = `apiVersion: apps/v1
kind: ReplicaSet
spec:
  selector:
    matchLabels: {sandbox: {{ .Sandbox.Name }}}
  template:
    metadata:
      labels:
        owner: us
        {{- range $key, $value := .Sandbox.Metadata }}
        {{ $key }}: {{ $value }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: sandbox
          image: {{ .Sandbox.Image }}
`

func podLabelsOf(d *engine.Draft) map[string]string {
	return manifest.Strings(d.Object, "spec", "template", "metadata", "labels")
}

func teamEngine(t *testing.T, shared *engine.Engine, team, fields string) *engine.Engine {
	t.Helper()
	e, findings := shared.With(team, []byte(`{"name": "own", "description": "A test.", `+fields+`}`))
	if e == nil {
		t.Fatal(findings.Err())
	}
	return e
}

func TestAPatchCannotShedTheServersLabels(t *testing.T) {
	for _, labels := range []string{
		`{"sbx-id": null, "sbx-user": null, "sbx-network": null}`,
		`{"$patch": "replace", "mine": "a"}`,
		`{"sbx-network": "open"}`,
	} {
		t.Run(labels, func(t *testing.T) {
			patch := `"patch": {"metadata": {"labels": ` + labels + `}}`
			e := compile(t, `{"name": "a", "image": "a:1", "network": {"mode": "block-all"}, `+patch+`,
				"pool": {"size": 1, "subsets": [{"name": "b", "size": 1, `+patch+`}]}}`, labelledByMetadata, "")
			drafts := []*engine.Draft{draft(t, e, sandbox.Request{Template: "a", User: "ann"})}
			for _, pool := range e.Pools(e.Catalog().Entries[0]) {
				drafts = append(drafts, pool.Sample)
			}
			equal(t, len(drafts), 3)
			for _, d := range drafts {
				equal(t, podLabelsOf(d)[apis.LabelNetwork], "a")
				for key, value := range d.Sandbox.Labels() {
					equal(t, podLabelsOf(d)[key], value)
				}
			}
		})
	}
}

func TestOnlyAnAdminCanPutAPodUnderAnotherTemplatesNetworkPolicy(t *testing.T) {
	const (
		label = `{"sbx-network": "open"}`
		patch = `"patch": {"metadata": {"labels": ` + label + `}}`
	)
	shared := compile(t, `[{"name": "a", "image": "a:1"}, {"name": "b", "image": "a:1", `+patch+`}]`,
		labelledByMetadata, "")
	render := func(e *engine.Engine, template string, metadata map[string]string) string {
		_, findings := e.Render(sandbox.Request{Namespace: "ns", Template: template, Metadata: metadata}, engine.User{})
		return rules(findings)
	}
	equal(t, render(shared, "b", nil), "")
	equal(t, render(teamEngine(t, shared, "red", `"templateRef": "b"`), "own", nil), "")
	equal(t, render(shared, "a", map[string]string{apis.LabelNetwork: "open"}), "error reserved-label")
	for _, field := range []string{patch, `"metadata": ` + label} {
		e := teamEngine(t, shared, "red", `"image": "a:1", "pool": {"size": 1}, `+field)
		equal(t, render(e, "own", nil), "error reserved-label")
		equal(t, strings.Contains(rules(e.Lint()), "error reserved-label"), true)
		equal(t, len(e.Pools(e.Catalog().Entries[0])), 0)
	}
}
