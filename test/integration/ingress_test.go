package integration

import (
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheIngressHasAWildcardHostForTheDomain(t *testing.T) {
	cluster := SharedServer(t)
	render := func(values string) Result {
		return cluster.Run("", "helm", "template", "sandbox", Path("charts", "helm-sandbox"), "-n", System,
			"--set", "ingress.enabled=true,"+values, "--show-only", "templates/ingress.yaml")
	}
	for values, want := range map[string]string{
		"ingress.hosts={api.test}":                           "api.test",
		"ingress.hosts={api.test},api.domain=boxes.test":     "api.test *.boxes.test",
		"ingress.hosts={*.boxes.test},api.domain=boxes.test": "*.boxes.test",
		"ingress.hosts={api.test},api.domain=boxes.test:444": "api.test *.boxes.test",
	} {
		got := cluster.Run(render(values).OK(t), "kubectl", "create", "-f", "-", "--dry-run=server",
			"-o", "jsonpath={.spec.rules[*].host}").OK(t)
		if got != want {
			t.Errorf("%s: the hosts are %q", values, got)
		}
	}
	render("api.domain=https://boxes.test").Refused(t, "domain")
	render("api.publicTraffic=always").Refused(t, "publicTraffic")
}
