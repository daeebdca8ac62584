package integration

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func metric(t *testing.T, line string) {
	t.Helper()
	Eventually(t, func() error {
		text, err := Get("http://" + replica.Options.MetricsAddr + "/metrics")
		return Want(strings.Contains(text, line), "no metric %q (%v)", line, err)
	})
}

func TestABrokenEditChangesNothingEvenAfterARestart(t *testing.T) {
	for name, broken := range map[string]struct{ key, text, says string }{
		"broken JSON":    {apis.KeyTemplates, "[\n{\"name\": \"good\" 1}", "config-templates:2:17"},
		"a faulty entry": {apis.KeyTemplates, `[{"name": "good", "image": "busybox:2", "prot": 1}]`, `unknown key "prot"`},
		"sandbox.yaml":   {apis.KeySandboxTemplate, "a: {{ .Sandbox.Nmae }}", "config-sandbox-template:1:"},
	} {
		t.Run(name, func(t *testing.T) {
			data := catalogue("good", "busybox:1.37")
			cluster.Configure(t, data)
			metric(t, "helm_sandbox_config_valid 1")
			data[broken.key] = broken.text
			down(t, func() { Must(t, cluster.WriteConfig(t, data)) })
			cluster.Event(t, System, "ConfigRejected", broken.says)
			metric(t, "helm_sandbox_config_valid 0")
			metric(t, "helm_sandbox_config_errors{rule=")
			Contains(t, dryRun(Stub("box", "template=good")).OK(t), "busybox:1.37")
		})
	}
}

func TestADeletedConfigMapIsReportedAndComesBackAtTheNextStart(t *testing.T) {
	cluster.Configure(t, catalogue("kept", "busybox:1.37"))
	cluster.Kubectl("delete", "configmap", "helm-sandbox", "-n", System).OK(t)
	cluster.Event(t, System, "ConfigMissing", "is missing")
	metric(t, "helm_sandbox_config_valid 0")
	dryRun(Stub("box", "template=kept")).OK(t)
	down(t, func() {})
	Contains(t, cluster.Run("", "helm-sandbox", "list", "--cluster").OK(t), "kept")
}

func TestTheCertificateRotatesWithoutAFailedRequest(t *testing.T) {
	configure(t)
	expiry := func() string {
		text, err := Get("http://" + replica.Options.MetricsAddr + "/metrics")
		Must(t, err)
		_, rest, _ := strings.Cut(text, "\nhelm_sandbox_certificate_expiry_timestamp_seconds ")
		value, _, _ := strings.Cut(rest, "\n")
		return value
	}
	before := expiry()
	cluster.Kubectl("delete", "secret", "helm-sandbox-tls", "-n", System).OK(t)
	Eventually(t, func() error {
		dryRun(Stub("box", "template=plain")).OK(t)
		return Want(expiry() != before, "the old certificate still serves")
	})
	// A restart drops the open connections, so this request must verify the new certificate.
	down(t, func() {})
	dryRun(Stub("box", "template=plain")).OK(t)
}
