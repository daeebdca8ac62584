//go:build e2e

package e2e

import (
	"strings"
	"testing"
	"time"

	. "helm-sandbox/test/harness"
)

func TestAPushedRuleDeniesNewSandboxesOnly(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	cluster.Send(Stub("earlier", "template=web"), "create").OK(t)
	running(t, "earlier")
	dir := Folder(t, map[string]string{
		"templates.json":       entry("web", ""),
		"policies/closed.rego": "package sandbox.admission\ndeny contains \"closed today\"",
	})
	start := time.Now()
	cluster.Run("", "helm-sandbox", "push", dir).OK(t)
	Eventually(t, func() error {
		result := cluster.Send(Stub("later", "template=web"), "create", "--dry-run=server")
		return Want(strings.Contains(result.Stderr, "closed today"), "not denied: %s", result)
	})
	t.Logf("denied %s after the push began", time.Since(start))
	cluster.Kubectl("scale", "rs", "earlier", "--replicas=2").OK(t)
	Eventually(t, func() error { return Want(cluster.ReplicaSet(t, "earlier").Status.ReadyReplicas == 2, "not scaled") })
	cluster.Kubectl("delete", "rs", "earlier").OK(t)
}

func TestSandboxesOnly(t *testing.T) {
	configure(t, catalogue(entry("web", "")))
	install("helm", "--set", "admission.sandboxesOnly={"+Sandboxes+"}").OK(t)
	defer func() { install("helm").OK(t) }()
	try := func(manifest string, args ...string) Result {
		return cluster.Send(manifest, append([]string{"create", "--dry-run=server"}, args...)...)
	}
	Eventually(t, func() error { return Want(try(annotatedDeployment).Code != 0, "a Deployment is still admitted") })
	try(annotatedDeployment).Refused(t, "sandboxes only")
	plainReplicaSet := strings.NewReplacer("Deployment", "ReplicaSet", "helm-sandbox/", "").Replace(annotatedDeployment)
	try(plainReplicaSet).Refused(t, "sandboxes only")
	try(annotatedDeployment, "-n", "default").OK(t)

	cluster.Send(Stub("only", "template=web"), "create").OK(t)
	pod := running(t, "only")
	cluster.Kubectl("run", "bare", "--image", busybox).Refused(t, "sandboxes only")
	cluster.Kubectl("set", "image", "pod/"+pod.Name, "sandbox=other:1").Refused(t, "sandboxes only")
	cluster.Kubectl("label", "pod", pod.Name, "mine=1").OK(t)

	cluster.Kubectl("create", "rolebinding", "ann", "--clusterrole=edit", "--user=ann").OK(t)
	defer cluster.Kubectl("delete", "rolebinding", "ann")
	const forged = `{"apiVersion": "v1", "kind": "Pod", "spec": {"containers": [{"name": "a", "image": "a:1"}]},
		"metadata": {"name": "forged",
			"ownerReferences": [{"apiVersion": "apps/v1", "kind": "ReplicaSet", "name": "only", "uid": "1"}]}}`
	try(forged, "--as", "ann").Refused(t, "sandboxes only")
}
