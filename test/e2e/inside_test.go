//go:build e2e && lab

package e2e

import (
	"testing"

	. "helm-sandbox/test/harness"
)

// Each script is a file of Node's own tests, and works in a sandbox of its own.
func TestEachMethodOfTheE2BSDKInsideASandbox(t *testing.T) {
	configure(t, catalogue(workspace("base", debian, "")))
	api := replicas(t)[0]
	for _, topic := range []string{"commands", "files", "pty", "git", "metrics", "killed"} {
		t.Run(topic, func(t *testing.T) {
			t.Parallel()
			node(t, api, "inside/"+topic+".mjs")
		})
	}
}

// codingLoop runs an agent's whole loop, whose second client goes through the other replica.
func codingLoop(t *testing.T, api []Endpoint, template, uid string) {
	t.Helper()
	node(t, api[0], "inside/loop.mjs", "TEMPLATE="+template, "UID="+uid, "OTHER_URL="+string(api[1]))
}

func TestACodingAgentsLoop(t *testing.T) {
	configure(t, catalogue(workspace("busybox", busybox, ""), workspace("debian", debian, `"pool": {"size": 1}`)))
	api := replicas(t)
	t.Run("cold in busybox, which has no Bash and no accounts", func(t *testing.T) {
		codingLoop(t, api, "busybox", "0")
	})
	t.Run("warm in Debian", func(t *testing.T) {
		full(t, "debian", 1)
		codingLoop(t, api, "debian", "1000")
	})
}

const lockedDown = `"patch": {"spec": {
	"securityContext": {"runAsNonRoot": true, "runAsUser": 4321, "seccompProfile": {"type": "RuntimeDefault"}},
	"volumes": [{"name": "tmp", "emptyDir": {}}],
	"containers": [{
		"name": "sandbox",
		"volumeMounts": [{"name": "tmp", "mountPath": "/tmp"}],
		"securityContext": {
			"readOnlyRootFilesystem": true, "allowPrivilegeEscalation": false, "capabilities": {"drop": ["ALL"]}}}]}}`

func TestACodingAgentsLoopWithoutRootInARestrictedNamespace(t *testing.T) {
	const enforce = "pod-security.kubernetes.io/enforce"
	configure(t, catalogue(workspace("locked", debian, lockedDown)))
	cluster.Kubectl("label", "--overwrite", "namespace", Sandboxes, enforce+"=restricted").OK(t)
	t.Cleanup(func() { cluster.Kubectl("label", "namespace", Sandboxes, enforce+"-").OK(t) })
	codingLoop(t, replicas(t), "locked", "4321")
}
