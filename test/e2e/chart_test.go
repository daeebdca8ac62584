//go:build e2e

package e2e

import (
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheServerComesBackFromZero(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	install("helm", "--set", "replicaCount=0").OK(t)
	Eventually(t, func() error {
		result := cluster.Send(Stub("box", "template=web"), "create", "--dry-run=server")
		return Want(result.Code != 0, "a stub is still admitted")
	})
	cluster.Send(Stub("box", "template=web"), "create").Refused(t, "expand.helm-sandbox.local")
	cluster.Run("", "helm-sandbox", "status", "--check").Refused(t, "0 replicas")
	cluster.Send(annotatedDeployment, "apply").OK(t)
	cluster.Kubectl("rollout", "status", "deployment/annotated", "--timeout=2m").OK(t)
	install("helm").OK(t)
	cluster.Send(Stub("box", "template=web"), "create").OK(t)
	running(t, "box")
}

func TestSandboxesAndTheConfigurationOutliveTheRelease(t *testing.T) {
	configure(t, catalogue(entry("web", `"pool": {"size": 1}`)))
	full(t, "web", 1)
	cluster.Send(Stub("kept", "template=web"), "create").OK(t)
	pod := running(t, "kept")
	uninstall := func(helm string) {
		full(t, "web", 1)
		cluster.Run("", helm, "uninstall", "sandbox", "-n", System, "--wait").OK(t)
		const kinds = "mutatingwebhookconfigurations,validatingwebhookconfigurations"
		left := cluster.Kubectl("get", kinds, "-o", "name").OK(t)
		if strings.Contains(left, "helm-sandbox") {
			t.Errorf("left behind:\n%s", left)
		}
		Eventually(t, func() error {
			members := cluster.ReplicaSets(t, idle)
			return Want(len(members) == 0, "%d members are left", len(members))
		})
	}
	for _, helms := range [][2]string{{"helm", "helm3"}, {"helm3", "helm"}} {
		uninstall(helms[0])
		install(helms[1]).OK(t)
		install(helms[1], "--set", "podAnnotations.round="+helms[1]).OK(t)
		cluster.Send(Stub("box", "template=web"), "create", "--dry-run=server").OK(t)
		samePod(t, "kept", pod)
	}
}

func TestHelmTakesOverAPushedConfigurationAndHandsItBack(t *testing.T) {
	configure(t, catalogue(entry("pushed", "")))
	admits := func(template string) {
		t.Helper()
		Eventually(t, func() error {
			result := cluster.Send(Stub("box", "template="+template), "create", "--dry-run=server")
			return Want(result.Code == 0, "%s", result)
		})
	}
	install("helm", "--set-json", `config.templates=[{"name": "broken"}]`).Refused(t, "image")
	admits("pushed")
	install("helm", "--set-json", "config.templates=["+entry("owned", "")+"]").OK(t)
	admits("owned")
	cluster.Run("", "helm-sandbox", "push", Path("examples", "pool")).Refused(t, "Helm owns")
	install("helm").OK(t)
	admits("owned")
	cluster.Run("", "helm-sandbox", "push", Path("examples", "pool"), "--dry-run").OK(t)
}
