package integration

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestANetworkPolicyIsThereBeforeThePodAndUntilTheLastGoes(t *testing.T) {
	cluster := SharedServer(t)
	withNetwork := func(network string) map[string]string {
		return map[string]string{apis.KeyTemplates: `{"name": "closed", "image": "a:1", "network": ` + network + `}`}
	}
	holds := func(namespace, word string) {
		t.Helper()
		Eventually(t, func() error {
			policies := cluster.NetworkingV1().NetworkPolicies(namespace)
			policy, err := policies.Get(t.Context(), "helm-sandbox-closed", metav1.GetOptions{})
			text := fmt.Sprint(policy, err)
			return Want(strings.Contains(text, word), "no %q in %s", word, text)
		})
	}
	cluster.Configure(t, withNetwork(`{"mode": "internet-only", "allowCidrs": ["10.1.2.3/16"],
		"denyCidrs": ["10.1.0.1", "fd00::/8", "10.0.0.0/9"]}`))
	holds(Sandboxes, "169.254.0.0/16")

	created := cluster.Send(Stub("far", "template=closed"), "create", "-n", "default", "-o", "yaml").OK(t)
	Contains(t, created, "schedulingGates", "sbx-network: closed")
	Eventually(t, func() error {
		rs, err := cluster.AppsV1().ReplicaSets("default").Get(t.Context(), "far", metav1.GetOptions{})
		Must(t, err)
		return Want(len(rs.Spec.Template.Spec.SchedulingGates) == 0, "still gated")
	})
	cluster.Kubectl("delete", "networkpolicy", "helm-sandbox-closed", "-n", "default", "--wait=false").OK(t)
	holds("default", "169.254.0.0/16")

	cluster.Configure(t, withNetwork(`{"mode": "block-all", "allowCidrs": ["192.0.2.0/24"]}`))
	holds("default", "192.0.2.0/24")
	configure(t)
	holds(Sandboxes, "not found")
	holds("default", "192.0.2.0/24")
	cluster.Kubectl("delete", "rs", "far", "-n", "default").OK(t)
	holds("default", "not found")
}
