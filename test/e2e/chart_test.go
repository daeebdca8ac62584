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
	cluster.Send(annotatedDeployment, "apply").OK(t)
	cluster.Kubectl("rollout", "status", "deployment/annotated", "--timeout=2m").OK(t)
	install("helm").OK(t)
	cluster.Send(Stub("box", "template=web"), "create").OK(t)
	running(t, "box")
}

func TestSandboxesAndTheConfigurationOutliveTheRelease(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	cluster.Send(Stub("kept", "template=web"), "create").OK(t)
	pod := running(t, "kept")
	uninstall := func(helm string) {
		cluster.Run("", helm, "uninstall", "sandbox", "-n", System, "--wait").OK(t)
		const kinds = "mutatingwebhookconfigurations,validatingwebhookconfigurations"
		left := cluster.Kubectl("get", kinds, "-o", "name").OK(t)
		if strings.Contains(left, "helm-sandbox") {
			t.Errorf("left behind:\n%s", left)
		}
	}
	for _, helms := range [][2]string{{"helm", "helm3"}, {"helm3", "helm"}} {
		uninstall(helms[0])
		install(helms[1]).OK(t)
		install(helms[1], "--set", "podAnnotations.round="+helms[1]).OK(t)
		cluster.Send(Stub("box", "template=web"), "create", "--dry-run=server").OK(t)
		samePod(t, "kept", pod)
	}
}
