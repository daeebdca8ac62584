package integration

import (
	"testing"

	. "helm-sandbox/test/harness"
)

func TestASecondReleaseInstallsOnlyBesideTheFirst(t *testing.T) {
	cluster, stop, err := StartAPIServer()
	Must(t, err)
	t.Cleanup(stop)
	install := func(helm, release, namespace, values string) Result {
		return cluster.Run("", helm, "upgrade", "--install", release, Path("charts", "helm-sandbox"),
			"-n", namespace, "--create-namespace", "--set", values)
	}
	const own = "sandboxNamespace=more,watchNamespaces={more}"

	install("helm", "first", "one", "replicaCount=1").OK(t)
	install("helm", "second", "one", own).Refused(t, "already holds release first", "--namespace")
	install("helm3", "second", "two", own).
		Refused(t, "release first in the namespace one serves every namespace", "watchNamespaces")

	install("helm", "first", "one", "watchNamespaces={sandboxes},poolNamespaces={team}").OK(t)
	// The webhook is not called for another namespace, so docs/troubleshooting.md explains Kubernetes' own message.
	cluster.Run(Stub("lost", "template=a"), "kubectl", "create", "-n", "default", "-f", "-").
		Refused(t, "spec.selector: Required value")
	install("helm", "second", "two", "sandboxNamespace=more").Refused(t, "would serve every namespace", "sandboxes, team")
	install("helm", "second", "two", own+",poolNamespaces={team}").Refused(t, "already serves the namespace team")
	install("helm", "second", "two", own).OK(t)
	install("helm", "first", "one", "replicaCount=1").Refused(t, "release second in the namespace two serves more")

	// Releases that overlap already, as an earlier chart allowed, can still be upgraded.
	const serveAll = `[{"op": "remove", "path": "/webhooks/0/namespaceSelector"}]`
	cluster.Kubectl("patch", "mutatingwebhookconfiguration", "helm-sandbox-one", "--type=json", "-p", serveAll).OK(t)
	install("helm3", "second", "two", own+",replicaCount=1").OK(t)
}

func TestOneUpgradeCanAddANamespaceAndUseIt(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	// The server that checks the upgrade's ConfigMap is the one from before the upgrade.
	upgrade := func(poolNamespaces string) Result {
		configMap := cluster.Run("", "helm", "template", "sandbox", Path("charts", "helm-sandbox"), "-n", System,
			"--set", "config.values.teams.green.namespace=team-green,poolNamespaces="+poolNamespaces,
			"--show-only", "templates/config.yaml").OK(t)
		return cluster.Run(configMap, "kubectl", "replace", "--dry-run=server", "-f", "-")
	}
	annotate := func(annotation string) {
		cluster.Kubectl("annotate", "-n", System, "configmap/helm-sandbox", annotation).OK(t)
	}
	annotate("chart.helm-sandbox/pool-namespaces=sandboxes team-blue")
	defer annotate("chart.helm-sandbox/pool-namespaces-")

	upgrade("{team-blue}").Refused(t, "teams.green.namespace", "poolNamespaces")
	upgrade("{team-blue,team-green}").OK(t)
}
