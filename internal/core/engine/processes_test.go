package engine_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

func TestWarmProcessesRunUnderSandboxInitInTheSameQoSClass(t *testing.T) {
	e := compile(t, everyFeature, "", "")
	size := apis.Resources{CPU: "1", CPULimit: "1", Memory: "1Gi", MemoryLimit: "1Gi"}
	d := draft(t, e, sandbox.Request{Template: "a", Cmd: "serve", Resources: size})
	main := manifest.MainContainer(manifest.PodSpec(d.Object))
	equal(t, manifest.List(main, "command"), []any{"/.sandbox-init/sandbox-init", "run", "serve"})
	plan := manifest.Named(manifest.Items(main, "env"), "SANDBOX_INIT")
	equal(t, manifest.Text(plan, "value"), `{"processes":[{"name":"helper","command":["echo","\u0024HOME"]}]}`)
	equal(t, manifest.PodQoS(d.Object), "Guaranteed")
}

func TestSandboxInitTakesOverOnlyAProbeThatItCanRun(t *testing.T) {
	for probe, want := range map[string]string{
		"{tcpSocket: {port: 80}}":   "",
		"{exec: {command: [ls]}}":   "",
		"{httpGet: {port: 80}}":     "",
		"{tcpSocket: {port: http}}": "error warm-process",
		"{grpc: {port: 80}}":        "error warm-process",
	} {
		e := compile(t, everyFeature, smallSandboxYAML+"          readinessProbe: "+probe+"\n", "")
		_, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: "a"})
		equal(t, rules(findings), want)
	}
}

func TestVolumeClaimsAndNetworkRulesArePrerequisites(t *testing.T) {
	e := compile(t, everyFeature, "", "volumes: [{name: data, emptyDir: {}}]")
	d := draft(t, e, sandbox.Request{Template: "a", ID: engine.SampleID})
	equal(t, manifest.Named(manifest.Items(manifest.PodSpec(d.Object), "volumes"), "data"), manifest.Object{
		"name":                  "data",
		"persistentVolumeClaim": manifest.Object{"claimName": "data-" + engine.SampleID},
	})
	equal(t, manifest.Text(d.Object, "spec", "template", "metadata", "labels", "sbx-network"), "a")
	prerequisites := e.Prerequisites(d)
	equal(t, prerequisites.NetworkKey, "a")
	equal(t, len(prerequisites.VolumeClaims), 1)
	equal(t, rules(d.OfflineWarnings()), "warning made-by-server, warning made-by-server")
}
