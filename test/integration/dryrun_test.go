package integration

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/dryrun"
	. "helm-sandbox/test/harness"
)

const barePod = `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "bare"},
	"spec": {"containers": [{"name": "a", "image": "a:1"}]}}`

func TestSandboxesOnlyLetsOnlyOurDryRunsPass(t *testing.T) {
	cluster := SharedServer(t)
	configure(t)
	policy := cluster.Run("", "helm", "template", "sandbox", Path("charts", "helm-sandbox"), "-n", System,
		"--set", "admission.sandboxesOnly={"+Sandboxes+"}", "--show-only", "templates/sandboxes-only.yaml").OK(t)
	cluster.Send(policy, "create").OK(t)
	defer func() {
		cluster.Send(policy, "delete").OK(t)
		Eventually(t, func() error { return Want(dryRun(t, barePod).Code == 0, "the policy still holds") })
	}()
	Eventually(t, func() error { return Want(dryRun(t, barePod).Code != 0, "a bare pod is still admitted") })
	dryRun(t, barePod).Refused(t, "sandboxes only")

	labelled := cluster.Send(barePod, "label", "--local", "-o", "json", apis.LabelDryRun+"=true").OK(t)
	dryRun(t, labelled).OK(t)
	cluster.Send(labelled, "create").Refused(t, "sandboxes only")

	const templates = `[{"name": "tried", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 1}}]`
	dir := Folder(t, map[string]string{"templates.json": templates})
	pushed := cluster.Run("", "helm-sandbox", "push", dir)
	pushed.OK(t)
	saved := cluster.API.Call(t, RootKey, "POST /api/v1/config/templates", catalogue("saved", "a:1")[apis.KeyTemplates])
	saved.Is(t, 200, `"findings":[]`)
	if output := pushed.String(); strings.Contains(output, dryrun.RuleUnchecked) {
		t.Errorf("the policy stopped the dry run: %s", output)
	}
}
