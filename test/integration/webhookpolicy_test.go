package integration

import (
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheServersNetworkPolicyNarrowsOnlyTheWebhooksPort(t *testing.T) {
	cluster := SharedServer(t)
	render := func(args ...string) Result {
		template := []string{"template", "sandbox", Path("charts", "helm-sandbox"), "-n", System}
		return cluster.Run("", "helm", append(template, args...)...)
	}
	// An upgrade with --reuse-values from an older release has no value "webhook".
	if strings.Contains(render("--set", "webhook=null").OK(t), "kind: NetworkPolicy") {
		t.Error("there is a policy that names no API server")
	}
	render("--set", "webhook.allowCidrs={10.0.0.1}").Refused(t, "allowCidrs")

	policy := render("--show-only", "templates/networkpolicy.yaml", "--set", "webhook.allowCidrs={172.16.0.0/28}",
		"--set", "webhook.allowPeers[0].podSelector.matchLabels.app=agent").OK(t)
	got := cluster.Run(policy, "kubectl", "create", "-f", "-", "--dry-run=server",
		"-o", `jsonpath={range .spec.ingress[*]}{.ports[*].port} from {.from};{end}`).OK(t)
	const want = `10000 8080 8081 from ;` +
		`9443 from [{"ipBlock":{"cidr":"172.16.0.0/28"}},{"podSelector":{"matchLabels":{"app":"agent"}}}];`
	if got != want {
		t.Errorf("the policy admits %s", got)
	}
}
