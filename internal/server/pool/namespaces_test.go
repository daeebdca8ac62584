package pool_test

import (
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func awaitNoMembers(t *testing.T, stack *Stack, namespace, template string) {
	t.Helper()
	members := metav1.ListOptions{LabelSelector: "sbx-pool=true,sbx-template=" + template}
	Eventually(t, func() error {
		list, err := stack.AppsV1().ReplicaSets(namespace).List(t.Context(), members)
		Must(t, err)
		return Want(len(list.Items) == 0, "%s still has %d members", namespace, len(list.Items))
	})
}

func TestEachNamespaceHasAPoolOfItsOwn(t *testing.T) {
	const network = `"network": {"mode": "block-all"}, `
	stack := configure(t, "spread", network+`"pool": {"namespaces": {"team-blue": 1, "team-red": 2}}`)
	stack.AwaitPool(t, "spread@team-blue", 1)
	stack.AwaitPool(t, "spread@team-red", 2)
	for _, pool := range stack.Report(t).Pools {
		if pool.Template == "spread" && pool.Key != "spread@"+pool.Namespace {
			t.Errorf("%s is reported in the namespace %q", pool.Key, pool.Namespace)
		}
	}

	member := stack.Pods(t, BlueNamespace, "sbx-template=spread")[0]
	stack.Send(Stub("near", "template=spread"), "create", "-n", BlueNamespace).OK(t)
	Eventually(t, func() error {
		pods := stack.Pods(t, BlueNamespace, "sandbox=near")
		return Want(len(pods) == 1 && pods[0].UID == member.UID, "the sandbox does not have the member's pod")
	})
	createStub(t, stack, "far", "template=spread")
	awaitPod(t, stack, "far")
	wantStart(t, stack, "far", apis.StartCold, "no pool in the namespace sandboxes")

	configure(t, "spread", network+`"pool": {"namespaces": {"team-blue": 1}}`)
	awaitNoMembers(t, stack, RedNamespace, "spread")
	stack.AwaitPool(t, "spread@team-blue", 1)
}

func TestANamespaceThatTheChartWithdrawsLosesItsMembers(t *testing.T) {
	stack := configure(t, "withdrawn", `"pool": {"size": 1, "namespaces": ["team-blue", "team-red"]}`)
	stack.AwaitPool(t, "withdrawn@team-red", 1)
	restartWith := func(namespaces []string) {
		stack.Restart(t, func() { stack.Server.Options.Engine.PoolNamespaces = namespaces })
	}
	defer restartWith(stack.Server.Options.Engine.PoolNamespaces)

	restartWith([]string{BlueNamespace})
	awaitNoMembers(t, stack, RedNamespace, "withdrawn")
	stack.AwaitPool(t, "withdrawn@team-blue", 1)
	Eventually(t, func() error {
		status := stack.Run("", "helm-sandbox", "status").OK(t)
		return Want(strings.Contains(status, `names the namespace "team-red"`), "the status is:\n%s", status)
	})
}

// blueIn returns a configuration that has no templates, and gives team blue a namespace.
func blueIn(namespace string) map[string]string {
	return map[string]string{apis.KeyTemplates: "[]", apis.KeyValues: "teams: {blue: {namespace: " + namespace + "}}"}
}

func TestATeamsPoolFollowsItsNamespace(t *testing.T) {
	stack := SharedStack(t)
	stack.Configure(t, blueIn(Sandboxes))
	const template = `{"template_id": "moved", "spec": {"pool": {"minIdle": 1, "maxIdle": 1},
		"mainContainer": {"image": "busybox:1.37", "resources": {"cpu": "1", "memory": "1Gi"}}}}`
	stack.API.Call(t, AnnKey, "POST /api/v1/templates", template).Is(t, 201)
	stack.AwaitPool(t, "blue:moved", 1)

	stack.Configure(t, blueIn(BlueNamespace))
	stack.AwaitPool(t, "blue:moved@team-blue", 1)
	awaitNoMembers(t, stack, Sandboxes, "moved")

	stack.ConfigureUnchecked(t, blueIn("unserved"))
	awaitNoMembers(t, stack, BlueNamespace, "moved")
	Eventually(t, func() error {
		pools := stack.Report(t).Pools
		isTold := len(pools) == 1 && pools[0].Namespace == "unserved" && strings.Contains(pools[0].Problem, "may not keep")
		return Want(isTold, "the pools are %+v", pools)
	})
	stack.API.Call(t, AnnKey, "DELETE /api/v1/templates/moved", "").Is(t, 200)
}

func TestATeamClaimsAndSeesOnlyThePoolInItsNamespace(t *testing.T) {
	stack := SharedStack(t)
	data := blueIn(BlueNamespace)
	data[apis.KeyTemplates] = `{"name": "blues", "image": "busybox:1.37", "pool": {"namespaces": {"team-blue": 1}}}`
	stack.Configure(t, data)
	stack.AwaitPool(t, "blues@team-blue", 1)
	stack.API.Call(t, AnnKey, "GET /api/v1/templates/blues", "").Is(t, 200, `"idleCount":1`)
	stack.API.Call(t, BobKey, "GET /api/v1/templates/blues", "").Is(t, 200, `"idleCount":0`)
	stack.API.Call(t, BobKey, "POST /api/v1/sandbox", `{"template": "blues"}`).Is(t, 200, `"start":"cold"`)
	stack.API.Call(t, AnnKey, "POST /api/v1/sandbox", `{"template": "blues"}`).Is(t, 200, `"start":"warm"`)
}
