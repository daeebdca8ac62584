package integration

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestANetworkPolicyIsThereBeforeThePodAndUntilTheLastGoes(t *testing.T) {
	fenced := func(network string) map[string]string {
		return map[string]string{apis.KeyTemplates: `{"name": "fenced", "image": "a:1", "network": ` + network + `}`}
	}
	holds := func(namespace, word string) {
		t.Helper()
		Eventually(t, func() error {
			result := cluster.Kubectl("get", "networkpolicy", "helm-sandbox-fenced", "-n", namespace, "-o", "json")
			return Want(strings.Contains(result.Stdout+result.Stderr, word), "no %q in %s", word, result)
		})
	}
	cluster.Configure(t, fenced(`{"mode": "internet-only", "allowCidrs": ["10.1.2.3/16"], "denyCidrs": ["10.1.0.1", "fd00::/8", "10.0.0.0/9"]}`))
	holds(Sandboxes, "169.254.0.0/16")

	Contains(t, cluster.Send(Stub("far", "template=fenced"), "create", "-n", "default", "-o", "yaml").OK(t), "schedulingGates", "sbx-network: fenced")
	Eventually(t, func() error {
		return Want(!strings.Contains(cluster.Kubectl("get", "rs", "far", "-n", "default", "-o", "yaml").OK(t), "schedulingGates"), "still gated")
	})
	cluster.Kubectl("delete", "networkpolicy", "helm-sandbox-fenced", "-n", "default", "--wait=false").OK(t)
	holds("default", "169.254.0.0/16")

	cluster.Configure(t, fenced(`{"mode": "block-all", "allowCidrs": ["192.0.2.0/24"]}`))
	holds("default", "192.0.2.0/24")
	configure(t)
	holds(Sandboxes, "not found")
	holds("default", "192.0.2.0/24")
	cluster.Kubectl("delete", "rs", "far", "-n", "default").OK(t)
	holds("default", "not found")
}
