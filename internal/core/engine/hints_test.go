package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/engine"
)

func TestEveryCheckPointsAtTheValues(t *testing.T) {
	const sidecar = "sidecars:\n- name: s\n  image: s:1\n  "
	runLintCases(t, []lintCase{
		{name: "a wrong type", values: "nodeSelector:\n  gpu: true", want: "error wrong-type values.yaml: gpu: true"},
		{
			name: "an unknown field", values: "securityContext:\n  fsGroup: 1000",
			want: "error unknown-field values.yaml: fsGroup: 1000",
		},
		{
			name: "a mount", values: "volumes: [{name: data, emptyDir: {}}]\nvolumeMounts:\n- name: dta\n  mountPath: /d",
			want: "error mount-without-volume values.yaml: - name: dta",
		},
		{
			name: "a quantity", values: sidecar + "resources:\n    limits:\n      memory: 1GB",
			want: "error wrong-type values.yaml: memory: 1GB",
		},
		{
			name: "a Rego rule", values: sidecar + "securityContext:\n    privileged: true",
			want: "warning privileged values.yaml: privileged: true",
		},
		{
			name: "a value that a request may override", values: "runtimeClassName: G_visor",
			want: "error kubernetes values.yaml: runtimeClassName: G_visor",
		},
	})
}

func TestAHintSaysWhereAFieldBelongs(t *testing.T) {
	const (
		pod     = "move it to spec.template.spec"
		sidecar = "sidecars: [{name: s, image: 's:1', "
	)
	for _, c := range []struct{ fields, values, want string }{
		{values: sidecar + "runAsUser: 1}]", want: pod + ".containers[1].securityContext"},
		{values: sidecar + "nodeSelector: {}}]", want: pod},
		{values: "securityContext: {fsGroup: 1}", want: pod + ".securityContext"},
		{values: "podSecurityContext: {privileged: false}", want: pod + ".containers[0].securityContext"},
		{
			values: "volumes: [{name: data, emptyDir: {}}]\nvolumeMounts: [{name: dta, mountPath: /d}]",
			want:   `did you mean "data"?`,
		},
		{values: "volumeMounts: [{name: dta, mountPath: /d}]", want: "add a volume"},
		{fields: "  cpu: 1", want: `move it to resources, or did you mean "cmd"?`},
		{fields: "  resources: {envVars: {}}", want: "move it to the top level"},
		{fields: "  patch: {containers: []}", want: "'patch: {spec: {containers: ...}}'"},
		{fields: "  patch: {labels: {}}", want: "'patch: {metadata: {labels: ...}}'"},
		{fields: "  patch: {name: a}", want: "'patch: {spec: {containers: [{name: ...}]}}'"},
		{fields: "  patch: {env: []}", want: "'patch: {spec: {containers: [{name: sandbox, env: ...}]}}'"},
		{fields: "  patch: {spec: {template: {spec: {}}}}", want: "nothing around metadata and spec"},
		{fields: "  patch: {template: {spec: {}}}", want: "nothing around metadata and spec"},
		{fields: "  patch: {sepc: {}}", want: `did you mean "spec"?`},
	} {
		_, findings := engine.Load(t.Context(), configOf(plainEntry+c.fields, "", c.values), engine.Options{})
		if len(findings) != 1 || !strings.Contains(findings[0].Hint, c.want) {
			t.Errorf("%s%s: got %q, want the hint %q", c.fields, c.values, findings.Summary(), c.want)
		}
	}
}

func TestAPodsFieldsAreJudgedOnlyUnderAPatchsSpec(t *testing.T) {
	for _, fields := range []string{
		"containers: [{name: sandbox, imagePullPolicy: always}]",
		"activeDeadlineSeconds: 60",
		"containers: [{name: sandbox, readinessProbe: {periodSeconds: 1}}]",
		"containers: [{name: sandbox, resources: {requests: {nvidia.com/gpu: 1}}}]",
		"tolerations: [{key: a, operator: Exists, value: b}]",
	} {
		for patch, want := range map[string]string{
			"{" + fields + "}":         "error unknown-field",
			"{spec: {" + fields + "}}": "error kubernetes",
		} {
			_, findings := engine.Load(t.Context(), configOf(plainEntry+"  patch: "+patch, "", ""), engine.Options{})
			equal(t, rules(findings), want)
		}
	}
}
