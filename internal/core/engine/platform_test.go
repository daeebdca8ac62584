package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

func TestValuesAndPatchesFitThePodToItsCluster(t *testing.T) {
	const templates = `
- {name: plain, image: 'a:1', envd: builtin}
- {name: fixed, image: 'a:1', envd: builtin, resources: {cpu: 1, cpuLimit: 1, memory: 1Gi, memoryLimit: 1Gi}}
- {name: evictable, image: 'a:1', patch: {metadata: {annotations: {karpenter.sh/do-not-disrupt: "false"}}}}`
	const initContainer = "spec initContainers 0 "
	for _, c := range []struct{ template, values, path, want string }{
		{"plain", "", "spec enableServiceLinks", "null"},
		{"plain", "enableServiceLinks: false", "spec enableServiceLinks", "false"},
		{"plain", "", initContainer + "securityContext runAsUser", "65532"},
		{"plain", "sandboxInit: {fixedUser: false}", initContainer + "securityContext runAsUser", "null"},
		{
			"plain", "sandboxInit: {cpu: 0.05, memory: 64Mi}", initContainer + "resources",
			`{"limits":{"cpu":"100m","memory":"64Mi"},"requests":{"cpu":"0.05","memory":"64Mi"}}`,
		},
		{"fixed", "sandboxInit: {cpuLimit: 1}", initContainer + "resources requests", `{"cpu":"1","memory":"32Mi"}`},
		{"plain", "", "metadata annotations " + apis.AnnotationDoNotDisrupt, `"true"`},
		{"evictable", "", "metadata annotations " + apis.AnnotationDoNotDisrupt, `"false"`},
	} {
		d := draft(t, compile(t, templates, "", c.values), sandbox.Request{Template: c.template})
		got := manifest.At(manifest.Map(d.Object, "spec", "template"), strings.Fields(c.path))
		equal(t, string(manifest.JSON(got)), c.want)
	}
}

func TestOnlyLiteralVariablesAreEscaped(t *testing.T) {
	e := compile(t, "\n- {name: plain, image: 'a:1', envVars: {OWN: $(A)}}", "", "")
	for isLiteral, want := range map[bool]string{false: "pa$$word", true: "pa$$$$word"} {
		d := draft(t, e, sandbox.Request{Template: "plain", Env: map[string]string{"A": "pa$$word"}, LiteralEnv: isLiteral})
		variables := manifest.ByNames(manifest.Items(manifest.MainContainer(manifest.PodSpec(d.Object)), "env"))
		equal(t, []any{variables["A"]["value"], variables["OWN"]["value"]}, []any{want, "$(A)"})
	}
}
