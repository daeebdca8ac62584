package proxy_test

import (
	"net/http"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

const networkTemplates = `
- {name: open, image: "a:1", envd: builtin, pool: {size: 1}}
- {name: public, image: "a:1", network: {mode: internet-only}, pool: {size: 1}}
`

func podOfSandbox(t *testing.T, stack *Stack, id string) corev1.Pod {
	t.Helper()
	return stack.Pods(t, Sandboxes, apis.LabelID+"="+id)[0]
}

func egressOf(t *testing.T, stack *Stack, pod corev1.Pod) string {
	t.Helper()
	name := "helm-sandbox-" + pod.Labels[apis.LabelNetwork]
	policy, err := stack.NetworkingV1().NetworkPolicies(Sandboxes).Get(t.Context(), name, metav1.GetOptions{})
	Must(t, err)
	var ranges []string
	for _, rule := range policy.Spec.Egress {
		for _, peer := range rule.To {
			if peer.IPBlock != nil {
				ranges = append(ranges, peer.IPBlock.CIDR)
			}
		}
	}
	return strings.Join(ranges, " ")
}

func TestARequestNarrowsItsNetworkAndStartsWarm(t *testing.T) {
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: networkTemplates})
	stack.AwaitPool(t, "public", 1)
	create := func(fields string) Answer {
		return stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "public", `+fields+`}`)
	}
	create(`"network": {"allowOut": ["10.0.0.1"]}`).Is(t, 400, "can only narrow")
	create(`"network": {"allowOut": ["a.test"], "denyOut": ["0.0.0.0/0"]}`).Is(t, 400, "has a daemon")
	create(`"network": {"rules": {"a.test": []}}`).Is(t, 400, "rules", "network.credentials")

	id := create(`"allow_internet_access": false, "network": {"allowOut": ["203.0.113.7"]}`).
		Is(t, http.StatusCreated, `"denyOut":["0.0.0.0/0"]`).Text("sandboxID")
	pod := podOfSandbox(t, stack, id)
	rs := stack.ReplicaSet(t, pod.OwnerReferences[0].Name)
	start, got := rs.Annotations[apis.AnnotationStart], egressOf(t, stack, pod)
	if start != "warm" || got != "203.0.113.7/32" {
		t.Errorf("it started %s, and may reach %q", start, got)
	}
	// Nothing here enforces a policy.
	stack.Event(t, Sandboxes, "SandboxTrouble", "does not enforce its NetworkPolicy")

	route := "PUT /sandboxes/" + id + "/network"
	stack.API.Call(t, BobKey, route, `{}`).Is(t, http.StatusNotFound)
	stack.API.Call(t, AnnKey, route, `{"allowPublicTraffic": true}`).Is(t, 400, "only a create")
	stack.API.Call(t, AnnKey, route, `{"allow_internet_access": false}`).Is(t, http.StatusNoContent)
	updated := podOfSandbox(t, stack, id)
	if got := egressOf(t, stack, updated); got != "" || updated.UID != pod.UID {
		t.Errorf("after the update, pod %s may reach %q", updated.Name, got)
	}

	// The leader puts back a label that a replica did not get to change.
	stack.Kubectl("label", "--overwrite", "pod", pod.Name, apis.LabelNetwork+"=public").OK(t)
	Eventually(t, func() error {
		label := podOfSandbox(t, stack, id).Labels[apis.LabelNetwork]
		return Want(label == updated.Labels[apis.LabelNetwork], "the label is %s", label)
	})
}

func TestAnUpdateGivesASandboxWithoutRulesAFenceAndTheProxy(t *testing.T) {
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{apis.KeyTemplates: networkTemplates})
	created := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "open"}`).Is(t, http.StatusCreated)
	id := created.Text("sandboxID")
	variables := func() string {
		return stack.API.Call(t, AnnKey, "GET /sandboxes/"+id, "").Is(t, 200).Body + daemonVariables(t, stack, created)
	}
	route := "PUT /sandboxes/" + id + "/network"
	stack.API.Call(t, AnnKey, route, `{"allowOut": ["a.test"], "denyOut": ["0.0.0.0/0"]}`).Is(t, http.StatusNoContent)
	pod := podOfSandbox(t, stack, id)
	Contains(t, variables(), `"allowOut":["a.test"]`, `"HTTPS_PROXY":"http://sandbox:`+string(pod.UID)+"@")
	template := stack.ReplicaSet(t, pod.OwnerReferences[0].Name).Spec.Template
	if template.Spec.InitContainers[0].Name != apis.FenceContainerName || template.Labels[apis.LabelNetwork] == "" {
		t.Errorf("the next pod would be %+v", template)
	}
	stack.API.Call(t, AnnKey, route, `{}`).Is(t, http.StatusNoContent)
	if got := variables(); strings.Contains(got, string(pod.UID)+"@") || strings.Contains(got, "allowOut") {
		t.Errorf("with no narrowing left: %s", got)
	}
}

func daemonVariables(t *testing.T, stack *Stack, created Answer) string {
	daemon := Endpoint("http://" + podOfSandbox(t, stack, created.Text("sandboxID")).Status.PodIP + ":49983")
	answer, err := daemon.Try(t, "", "GET /envs", "", apis.EnvdTokenHeader, created.Text("envdAccessToken"))
	Must(t, err)
	return answer.Body
}

func TestARequiredPolicyThatIsNotSeenToHoldFailsAnUpdate(t *testing.T) {
	stack := SharedStack(t)
	stack.Configure(t, map[string]string{
		apis.KeyTemplates: networkTemplates,
		apis.KeyValues:    "policy: {requireNetworkPolicy: true}",
	})
	id := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "open"}`).
		Is(t, http.StatusCreated).
		Text("sandboxID")
	stack.API.Call(t, AnnKey, "PUT /sandboxes/"+id+"/network", `{"allow_internet_access": false}`).
		Is(t, http.StatusServiceUnavailable, "not seen to enforce")
}
