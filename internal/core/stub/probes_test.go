package stub_test

import (
	"testing"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
)

func TestAStubsOwnProbeReplacesTheOneThatAsksTheDaemon(t *testing.T) {
	e, findings := engine.Compile(config.Default(), engine.Options{})
	if e == nil {
		t.Fatal(findings.Err())
	}
	const request = "helm-sandbox/envd: builtin, helm-sandbox/cmd: serve"
	const timing = `"periodSeconds":1,`
	for own, want := range map[string]string{
		"{}":                     `"httpGet":{"path":"/startup","port":49981},` + timing,
		"{httpGet: {port: 1}}":   `"httpGet":{"port":1},` + timing,
		"{tcpSocket: {port: 1}}": timing + `"tcpSocket":{"port":1},`,
	} {
		patch := pod("containers: [{name: sandbox, startupProbe: " + own + "}]")
		expanded := expand(t, e, newStub(t, annotations(request), patch))
		equal(t, jsonAt(expanded, mainContainer+"startupProbe"), `{"failureThreshold":600,`+want+`"timeoutSeconds":2}`)
		equal(t, jsonAt(expand(t, e, expanded), "spec"), jsonAt(expanded, "spec"))
	}
}
