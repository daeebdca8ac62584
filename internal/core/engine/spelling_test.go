package engine_test

import (
	"fmt"
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

func TestQuantitiesAreComparedExactly(t *testing.T) {
	const sidecar = "sidecars: [{name: b, image: 'b:1', resources: {limits: {cpu: 20m}}}]\n"
	for _, c := range []struct{ resources, values, want string }{
		{"cpu: 10m, cpuLimit: 50m", "", ""},
		{"cpu: 10m, cpuLimit: 51m", "", "warning limit-ratio"},
		{"memory: 100.1Gi, memoryLimit: 500.5Gi", "", ""},
		{"memoryLimit: 1288490188800m", "policy: {maxMemory: 1.2Gi}", ""},
		{"cpu: 10m, cpuLimit: 10m", sidecar + "policy: {maxCPU: 30m}", ""},
		{"cpu: 11m, cpuLimit: 11m", sidecar + "policy: {maxCPU: 30m}", "error max-cpu"},
		{"cpuLimit: 1", "policy: {maxCPU: 500000u}", "error max-cpu"},
	} {
		t.Run(c.resources+c.values, func(t *testing.T) {
			templates := fmt.Sprintf("\n[{name: a, description: a, image: 'a:1', resources: {%s}}]", c.resources)
			e := compile(t, templates, "", c.values)
			findings := e.Lint()
			if len(findings) == 0 {
				_, findings = e.Render(sandbox.Request{Namespace: "n", Template: "a"}, engine.User{})
			}
			equal(t, rules(findings), c.want)
		})
	}
}

var spellingsOfOneImage = []string{
	"x:1", "library/x:1", "docker.io/x:1", "docker.io/library/x:1", "index.docker.io/x:1", "index.docker.io/library/x:1",
}

func TestEverySpellingOfAnImageGetsOneVerdict(t *testing.T) {
	for entry, want := range map[string]string{
		"docker.io":                 "",
		"docker.io/x":               "",
		"docker.io/library":         "",
		"index.docker.io":           "",
		"index.docker.io/library/x": "",
		"docker.io/library/y":       "error allowed-registries",
		"index.docker.io.example":   "error allowed-registries",
	} {
		e := compile(t, "[]", "", "policy: {allowedRegistries: ["+entry+"]}")
		for _, image := range spellingsOfOneImage {
			_, findings := e.Render(sandbox.Request{Namespace: "n", Image: image}, engine.User{})
			if got := rules(findings); got != want {
				t.Errorf("%s under %s: got %q, want %q", image, entry, got, want)
			}
		}
	}
}

func TestEverySpellingOfAPoolsImageStartsWarm(t *testing.T) {
	e := compile(t, "\n[{name: a, image: 'x:1', pool: {size: 1}}]", "", "")
	for _, image := range spellingsOfOneImage {
		equal(t, engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "a", Image: image})).Reason, "")
	}
	other := engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "a", Image: "x:2"}))
	equal(t, len(other.Pools), 0)
}

func TestSandboxYAMLCannotChangeTheTemplateThatRequestsShare(t *testing.T) {
	const templates = `
- name: a
  image: 'a:1'
  patch: {spec: {hostname: a}}
  pool: {subsets: [{name: b, patch: {spec: {hostname: b}}}]}
  volumeClaimTemplates:
    - {metadata: {name: data}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
`
	for _, change := range []string{
		`set .Patch.spec "hostname" $.Sandbox.User`,
		`unset .Patch "spec"`,
		`merge (index .VolumeClaimTemplates 0) (dict "spec" (dict "volumeName" "x"))`,
		`set (index .Pool.Subsets 0).Patch.spec "hostname" "x"`,
	} {
		e := compile(t, templates, withPodLine("{{ with .Sandbox.TemplateObj }}{{ $_ := "+change+" }}{{ end }}"), "")
		shared := &e.Catalog().Named("a").Template
		before := string(manifest.JSON(shared))
		draft(t, e, sandbox.Request{Template: "a", User: "ann"})
		equal(t, string(manifest.JSON(shared)), before)
	}
}
