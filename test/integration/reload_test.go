package integration

import (
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestABrokenEditChangesNothingEvenAfterARestart(t *testing.T) {
	cluster := SharedServer(t)
	for name, broken := range map[string]struct{ key, text, says string }{
		"broken JSON":    {apis.KeyTemplates, "[\n{\"name\": \"good\" 1}", "config-templates:2:17"},
		"a faulty entry": {apis.KeyTemplates, `[{"name": "good", "image": "busybox:2", "prot": 1}]`, `unknown key "prot"`},
		"sandbox.yaml":   {apis.KeySandboxTemplate, "a: {{ .Sandbox.Nmae }}", "config-sandbox-template:1:"},
	} {
		t.Run(name, func(t *testing.T) {
			data := catalogue("good", "busybox:1.37")
			cluster.Configure(t, data)
			cluster.Metric(t, "helm_sandbox_config_valid 1")
			data[broken.key] = broken.text
			cluster.Restart(t, func() { Must(t, cluster.WriteConfig(t, data)) })
			cluster.Event(t, System, "ConfigRejected", broken.says)
			cluster.Metric(t, "helm_sandbox_config_valid 0")
			cluster.Metric(t, "helm_sandbox_config_errors{rule=")
			Contains(t, admitted(t, Stub("box", "template=good")), "busybox:1.37")
		})
	}
}

func TestADeletedConfigMapIsReportedAndComesBackAtTheNextStart(t *testing.T) {
	cluster := SharedServer(t)
	cluster.Configure(t, catalogue("kept", "busybox:1.37"))
	cluster.Kubectl("delete", "configmap", "helm-sandbox", "-n", System).OK(t)
	cluster.Event(t, System, "ConfigMissing", "is missing")
	cluster.Metric(t, "helm_sandbox_config_valid 0")
	admitted(t, Stub("box", "template=kept"))
	cluster.Restart(t, func() {})
	Contains(t, cluster.Run("", "helm-sandbox", "list", "--cluster").OK(t), "kept")
}

func TestTheCertificateRotatesWithoutAFailedRequest(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	const expiry = "helm_sandbox_certificate_expiry_timestamp_seconds"
	before := metricValue(t, expiry)
	cluster.Kubectl("delete", "secret", "helm-sandbox-tls", "-n", System).OK(t)
	Eventually(t, func() error {
		admitted(t, Stub("box", "template=plain"))
		return Want(metricValue(t, expiry) != before, "the old certificate still serves")
	})
	// A restart drops the open connections, so this request must verify the new certificate.
	cluster.Restart(t, func() {})
	admitted(t, Stub("box", "template=plain"))
}
