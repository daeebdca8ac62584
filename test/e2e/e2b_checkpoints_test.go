//go:build e2e && lab

package e2e

import (
	"testing"

	. "helm-sandbox/test/harness"
)

func TestTheE2BSDKPausesResumesAndClones(t *testing.T) {
	install("helm", "--set", "checkpoints.registry=10.88.0.1:5000/e2b,checkpoints.plainHTTP=true").OK(t)
	t.Cleanup(func() { install("helm").OK(t) })
	configure(t, catalogue(workspace("base", busybox, "")))
	api := replicas(t)
	t.Run("each call", func(t *testing.T) {
		t.Parallel()
		// The sandboxes' traffic goes through the other replica.
		env := append(clientEnv(t, api[0]), "E2B_SANDBOX_URL="+string(api[1]))
		t.Log(Command{Dir: "clients", Env: env}.Run("node", "checkpoints.mjs").OK(t))
	})
	t.Run("the example in the docs", func(t *testing.T) {
		t.Parallel()
		example := codeBlocks(t, Read(t, Path("docs", "checkpoints.md")), "js")[0]
		command := Command{Dir: "clients", Stdin: example, Env: clientEnv(t, api[1])}
		Contains(t, command.Run("node", "--input-type=module").OK(t), matches(t, printsComment, example)...)
	})
}
