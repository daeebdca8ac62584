package convert_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

func importAll(documents ...string) ([]catalog.Template, finding.List) {
	var importer convert.Importer
	for _, text := range documents {
		importer.Add(document.Source{Name: "dir/My File.yaml", Data: []byte(text)})
	}
	return importer.Finish()
}

// messages lists each finding's severity and message.
func messages(findings finding.List) string {
	var lines []string
	for _, f := range findings {
		lines = append(lines, string(f.Severity)+": "+f.Message)
	}
	return strings.Join(lines, "\n")
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func jsonOf[T any](value T) string { return string(manifest.JSON(value)) }

// sandboxTemplate returns a template named "a", with more fields in its spec and in its pod's.
func sandboxTemplate(spec, pod string) string {
	return "{kind: SandboxTemplate, metadata: {name: a}, spec: {podTemplate: {spec: " +
		"{containers: [{name: main, image: 'a:1'}], " + pod + "}}, " + spec + "}}"
}

func TestAPodTemplateIsSplitIntoFieldsAndAPatch(t *testing.T) {
	templates, findings := importAll(`
apiVersion: agents.kruise.io/v1alpha1
kind: SandboxSet
metadata: {name: a, uid: b}
status: {replicas: 1}
spec:
  replicas: 2
  volumeClaimTemplates: [{metadata: {name: data}}]
  template:
    metadata: {labels: {sbx-id: x}}
    spec:
      restartPolicy: Always
      runtimeClassName: gvisor
      hostname: null
      containers:
        - name: main
          image: a:1
          command: [sh, -c]
          args: [ls]
          env: [{name: A, value: a}, {name: B, value: $(A)}]
          ports: [{containerPort: 80}]
          resources: {requests: {cpu: 0.5}, limits: {cpu: 1, memory: 1Gi}}`)
	equal(t, messages(findings), "warning: spec.template.metadata.labels.sbx-id is not carried over")
	got := templates[0]
	equal(t, got.Description, "Imported from the SandboxSet a.")
	equal(t, got.Image, "a:1")
	equal(t, got.Cmd, "sh")
	equal(t, got.Args, []string{"-c", "ls"})
	equal(t, got.EnvVars, map[string]string{"A": "a"})
	equal(t, got.Port, 80)
	equal(t, got.NoStartupProbe, true)
	equal(t, got.Pool.Size, 2)
	equal(t, got.Metadata, map[string]string{"runtimeClassName": "gvisor"})
	equal(t, got.Resources, apis.Resources{CPU: "0.5", CPULimit: "1", Memory: "1Gi", MemoryLimit: "1Gi"})
	equal(t, jsonOf(got.VolumeClaimTemplates), `[{"metadata":{"name":"data"}}]`)
	equal(t, jsonOf(got.Patch),
		`{"spec":{"containers":[{"env":[{"name":"B","value":"$(A)"}],"name":"sandbox","ports":[{"containerPort":80}]}]}}`)
}

func TestPoolsJoinTheirTemplateInAnyOrder(t *testing.T) {
	templates, findings := importAll(`
kind: List
items:
  - {kind: SandboxWarmPool, metadata: {name: p}, spec: {replicas: 1, sandboxTemplateRef: {name: a}}}
  - {kind: SandboxWarmPool, metadata: {name: q}, spec: {replicas: 2, sandboxTemplateRef: {name: a}}}
  - kind: SandboxSet
    metadata: {name: Big.One}
    spec: {replicas: 4, templateRef: {name: a}, patch: {spec: {containers: [{name: main, tty: true}]}}}`,
		sandboxTemplate("", ""))
	equal(t, messages(findings), "")
	equal(t, len(templates[0].Patch), 0)
	equal(t, templates[0].Pool.Size, 3)
	equal(t, jsonOf(templates[0].Pool.Subsets),
		`[{"name":"big-one","size":4,"patch":{"spec":{"containers":[{"name":"sandbox","tty":true}]}}}]`)
}

func TestANetworkPolicyNeverOpensMoreThanItDid(t *testing.T) {
	const block = "to: [{ipBlock: {cidr: 192.0.2.0/24, except: [192.0.2.0/28]}}]"
	for _, c := range []struct{ spec, network, findings string }{
		{"", "null", ""},
		{"networkPolicyManagement: Unmanaged, networkPolicy: {egress: [{" + block + "}]}", "null", ""},
		{"networkPolicyManagement: Managed", `{"mode":"internet-only"}`, ""},
		{
			"networkPolicy: {egress: [{" + block + "}]}",
			`{"mode":"block-all","allowCidrs":["192.0.2.0/24"],"denyCidrs":["192.0.2.0/28"]}`, "",
		},
		{
			"networkPolicy: {egress: [{ports: [{port: 53}], " + block + "}]}",
			`{"mode":"block-all"}`, "warning: spec.networkPolicy.egress[0] is not carried over",
		},
	} {
		templates, findings := importAll(sandboxTemplate(c.spec, ""))
		equal(t, jsonOf(templates[0].Network), c.network)
		equal(t, messages(findings), c.findings)
	}
}

func TestAnImportReportsWhatItCannotUse(t *testing.T) {
	valid := sandboxTemplate("", "")
	const image = "error: spec.podTemplate.spec.containers[0].image "
	for _, c := range []struct{ document, want string }{
		{"", ""},
		{"kind: Pod", "error: kind is not one that can be imported"},
		{sandboxTemplate("extra: {a: b}", ""), "warning: spec.extra is not carried over"},
		{sandboxTemplate("extra: {}", ""), ""},
		{sandboxTemplate("replicas: many", ""), "error: spec.replicas must be a whole number"},
		{sandboxTemplate("volumeClaimTemplates: a", ""), "error: spec.volumeClaimTemplates must be a list"},
		{sandboxTemplate("", "hostnam: a"), "warning: spec.podTemplate.spec.hostnam is not carried over"},
		{sandboxTemplate("", "restartPolicy: Never"), "warning: spec.podTemplate.spec.restartPolicy is not carried over"},
		{strings.Replace(valid, "'a:1'", "''", 1), image + "is missing"},
		{strings.Replace(valid, "a:1", "A b", 1), image + `"A b" is not a valid image reference`},
		{strings.Replace(valid, "a:1", "${IMAGE}", 1), image + `holds the placeholder "${IMAGE}"`},
		{strings.Replace(valid, "name: a", "", 1), "error: metadata.name is missing"},
		{"{kind: SandboxTemplate, metadata: {name: a}}", "error: spec.template has no container"},
		{
			"{kind: List, items: [" + valid + ", " + valid + "]}",
			`error: items[1].metadata.name "a" is the name of an earlier template`,
		},
		{
			sandboxTemplate("templateRef: {name: b}", ""),
			`error: spec.templateRef.name names the template "b", which none of the files holds`,
		},
		{
			"{kind: SandboxWarmPool, spec: {templateRef: {name: b}}}",
			`error: spec.templateRef.name names the template "b", which none of the files holds`,
		},
	} {
		_, findings := importAll(c.document)
		equal(t, messages(findings), c.want)
	}
}
