package stub_test

import (
	"testing"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
)

func TestAStubsProbeIsMergedOntoTheTemplatesOwn(t *testing.T) {
	e, findings := engine.Compile(config.Default(), engine.Options{})
	if e == nil {
		t.Fatal(findings.Err())
	}
	const request = "helm-sandbox/envd: builtin, helm-sandbox/cmd: serve"
	const timing = `"periodSeconds":1`
	const redirected = `"httpGet":{"path":"/startup","port":49981},` + timing + `,"timeoutSeconds":2`
	for own, want := range map[string]string{
		"{}":                                    redirected,
		"{periodSeconds: 1, timeoutSeconds: 1}": redirected,
		"{timeoutSeconds: 5}":                   timing + `,"tcpSocket":{"port":8080},"timeoutSeconds":5`,
		"{httpGet: {port: 1}}":                  `"httpGet":{"port":1},` + timing,
		"{tcpSocket: {port: 1}}":                timing + `,"tcpSocket":{"port":1}`,
		"{tcpSocket: {host: db}}":               timing + `,"tcpSocket":{"host":"db","port":8080}`,
		"{tcpSocket: {host: db, port: 0}}":      timing + `,"tcpSocket":{"host":"db","port":8080}`,
	} {
		patch := pod("containers: [{name: sandbox, startupProbe: " + own + "}]")
		expanded := expand(t, e, newStub(t, annotations(request), patch))
		equal(t, jsonAt(expanded, mainContainer+"startupProbe"), `{"failureThreshold":600,`+want+`}`)
		equal(t, jsonAt(expand(t, e, expanded), "spec"), jsonAt(expanded, "spec"))
	}
}
