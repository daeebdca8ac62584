package convert_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/network"
)

func fromTeam(t *testing.T, text string) (catalog.Template, finding.List) {
	t.Helper()
	doc, findings := document.Read(document.Source{Name: "body.yaml", Data: []byte(text)})
	if findings != nil {
		t.Fatal(findings.Err())
	}
	return convert.FromSandbox0(doc, "a")
}

func sandbox0Spec(fields string) string {
	return "spec: {mainContainer: {image: 'a:1'}, " + fields + "}"
}

func TestASandbox0SpecBecomesATemplate(t *testing.T) {
	got, findings := fromTeam(t, `
template_id: a
spec:
  displayName: Mine
  tags: [b]
  envVars: {A: a, B: b}
  mainContainer:
    image: a:1
    imagePullPolicy: Always
    env: [{name: B, value: c}]
    resources: {cpu: 1, memory: 1Gi, ephemeralStorage: 2Gi}
  pod: {emptyDirMounts: [{mountPath: /tmp, sizeLimit: 1Gi}]}
  pool: {minIdle: 1, maxIdle: 2}
  warmProcesses:
    - {type: cmd, alias: My Web, command: [web], probes: {startup: {process: {}}, liveness: {exec: {command: [ls]}}}}
    - command: [db]
      probes:
        startup: {tcpSocket: {port: 1}, timeoutSeconds: 2}
        readiness: {httpGet: {port: 3, httpHeaders: [{name: A, value: b}]}}
  network:
    mode: block-all
    egress:
      allowedCidrs: [192.0.2.0/24]
      trafficRules: [{action: deny, cidrs: [192.0.2.0/28]}, {action: allow, cidrs: [198.51.100.0/24]}]`)
	equal(t, messages(findings), "")
	equal(t, got.Description, "Mine")
	equal(t, got.EnvVars, map[string]string{"A": "a", "B": "c"})
	equal(t, got.Resources, apis.Resources{CPU: "1", CPULimit: "1", Memory: "1Gi", MemoryLimit: "1Gi"})
	equal(t, []int{got.Pool.MinIdle, got.Pool.MaxIdle}, []int{1, 2})
	equal(t, jsonOf(got.WarmProcesses),
		`[{"name":"my-web","command":["web"],"probes":{"startup":{"process":{}},"liveness":{"exec":{"command":["ls"]}}}},`+
			`{"name":"process-2","command":["db"],"probes":{"startup":{"tcpSocket":{"port":1},"timeoutSeconds":2},`+
			`"readiness":{"httpGet":{"port":3,"httpHeaders":[{"name":"A","value":"b"}]}}}}]`)
	equal(t, jsonOf(got.Network),
		`{"mode":"block-all","allowCidrs":["192.0.2.0/24","198.51.100.0/24"],"denyCidrs":["192.0.2.0/28"]}`)
	equal(t, jsonOf(got.Patch), `{"spec":{"containers":[{"imagePullPolicy":"Always","name":"sandbox",`+
		`"resources":{"limits":{"ephemeral-storage":"2Gi"},"requests":{"ephemeral-storage":"2Gi"}},`+
		`"volumeMounts":[{"mountPath":"/tmp","name":"scratch-1"}]}],`+
		`"volumes":[{"emptyDir":{"sizeLimit":"1Gi"},"name":"scratch-1"}]}}`)
}

func TestWhatCannotBeConvertedIsAnErrorForATeamAndAWarningInAnImport(t *testing.T) {
	for fields, path := range map[string]string{
		"extra: 1":                      "spec.extra",
		"warmProcesses: [{type: repl}]": "spec.warmProcesses[0]",
		"network: {mode: block-all, egress: {proxy: {address: a}, deniedDomains: [a.test]}}": "spec.network.egress.proxy",
	} {
		_, findings := fromTeam(t, sandbox0Spec(fields))
		equal(t, messages(findings), "error: "+path+" cannot be honoured")
		_, findings = importAll(sandbox0Spec(fields))
		equal(t, messages(findings), "warning: "+path+" is not carried over")
	}
}

func TestOnlyAnAdministratorMayChooseTheServiceAccount(t *testing.T) {
	spec := sandbox0Spec("pod: {serviceAccountName: admin}")
	template, findings := fromTeam(t, spec)
	equal(t, messages(findings), "error: spec.pod.serviceAccountName cannot be honoured")
	equal(t, jsonOf(template.Patch), "{}")

	templates, findings := importAll(spec)
	equal(t, messages(findings), "")
	equal(t, templates[0].Name, "my-file")
	equal(t, jsonOf(templates[0].Patch), `{"spec":{"serviceAccountName":"admin"}}`)
}

func TestARuleThatAllowsSomePortsOpensNothing(t *testing.T) {
	const rule = "{action: allow, cidrs: [192.0.2.0/24], ports: [{port: 80}]}"
	templates, _ := importAll(sandbox0Spec("network: {mode: block-all, egress: {trafficRules: [" + rule + "]}}"))
	equal(t, jsonOf(templates[0].Network), `{"mode":"block-all"}`)
}

func TestATemplateIsDescribedInSandbox0sTerms(t *testing.T) {
	const start = `{"description":"","displayName":"a",`
	const container = `"mainContainer":{"image":"a:1","resources":{"cpu":"2","memory":"1Gi"}}`
	template := catalog.Template{Name: "a", Image: "a:1", Resources: apis.Resources{CPULimit: "2", MemoryLimit: "1Gi"}}
	equal(t, jsonOf(convert.ToSandbox0(&template)), start+container+"}")

	template.EnvVars = map[string]string{"A": "b"}
	template.Pool.Size = 2
	template.WarmProcesses = []apis.Process{{Name: "p", Command: []string{"ls"}}}
	template.Network = &apis.Network{Mode: "internet-only"}
	equal(t, jsonOf(convert.ToSandbox0(&template)), start+`"envVars":{"A":"b"},`+container+
		`,"network":{"egress":{"allowedCidrs":[],"deniedCidrs":`+jsonOf(network.PrivateRanges)+`},"mode":"allow-all"},`+
		`"pool":{"maxIdle":2,"minIdle":2},"warmProcesses":[{"name":"p","command":["ls"],"type":"cmd"}]}`)
}
