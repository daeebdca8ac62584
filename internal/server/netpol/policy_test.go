package netpol_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/netpol"
)

type party struct {
	address, namespace string
	labels             labels.Set
	port               int
}

var parties = map[string]party{
	"internet": {address: "203.0.113.7"}, "internet6": {address: "2001:db8::1"}, "office": {address: "10.1.2.3"}, "vault": {address: "10.1.9.9"},
	"home": {address: "192.168.0.1"}, "metadata": {address: "169.254.169.254"}, "private6": {address: "fd00::1"},
	"dns":      {"10.88.0.2", "kube-system", labels.Set{"k8s-app": "kube-dns"}, 53},
	"dns-http": {"10.88.0.2", "kube-system", labels.Set{"k8s-app": "kube-dns"}, 9153},
	"server":   {"10.88.0.3", "system", labels.Set{"app.kubernetes.io/name": "helm-sandbox"}, 10000},
	"sibling":  {"10.88.0.4", "sandboxes", labels.Set{"sbx-id": "1", "sbx-network": "a"}, 8080},
	"impostor": {"10.88.0.5", "system", labels.Set{"sbx-id": "2", "app.kubernetes.io/name": "helm-sandbox"}, 8080},
}

// among is NetworkPolicy's rule for a list of peers, as its API describes it.
func (p party) among(peers []networkingv1.NetworkPolicyPeer) bool {
	in := func(cidr string) bool { return netip.MustParsePrefix(cidr).Contains(netip.MustParseAddr(p.address)) }
	selects := func(s *metav1.LabelSelector, set labels.Set) bool {
		selector, err := metav1.LabelSelectorAsSelector(s)
		return err == nil && selector.Matches(set)
	}
	return len(peers) == 0 || slices.ContainsFunc(peers, func(peer networkingv1.NetworkPolicyPeer) bool {
		if peer.IPBlock != nil {
			return in(peer.IPBlock.CIDR) && !slices.ContainsFunc(peer.IPBlock.Except, in)
		}
		return selects(peer.NamespaceSelector, labels.Set{"kubernetes.io/metadata.name": p.namespace}) && selects(peer.PodSelector, p.labels)
	})
}

func TestWhoMayReachWhom(t *testing.T) {
	for _, c := range []struct {
		apis.Network
		reaches string
	}{
		{apis.Network{Mode: "allow-all"}, "dns dns-http home impostor internet internet6 metadata office private6 server vault"},
		{apis.Network{Mode: "allow-all", DenyCidrs: []string{"10.0.0.0/8", "169.254.169.254"}}, "dns home internet internet6 private6"},
		{apis.Network{Mode: "internet-only"}, "dns internet internet6"},
		{apis.Network{Mode: "internet-only", AllowCidrs: []string{"10.1.0.0/16"}, DenyCidrs: []string{"10.1.9.1/24", "::/0"}}, "dns internet office"},
		{apis.Network{Mode: "block-all"}, ""},
		{apis.Network{Mode: "block-all", AllowCidrs: []string{"10.1.2.3"}}, "office"},
		{apis.Network{Mode: "block-all", AllowCidrs: []string{"10.1.2.3"}, DenyCidrs: []string{"10.0.0.0/8"}}, ""},
	} {
		spec := netpol.Policy("a", c.Network, "system").Spec
		admits := func(p party) bool {
			return slices.ContainsFunc(spec.Ingress, func(r networkingv1.NetworkPolicyIngressRule) bool { return p.among(r.From) })
		}
		var reaches, reachedBy []string
		for name, p := range parties {
			leaves := slices.ContainsFunc(spec.Egress, func(r networkingv1.NetworkPolicyEgressRule) bool {
				return p.among(r.To) && (r.Ports == nil || r.Ports[0].Port.IntValue() == p.port)
			})
			// A sibling is under the same policy, and has its own say.
			if leaves && (name != "sibling" || admits(p)) {
				reaches = append(reaches, name)
			}
			if admits(p) {
				reachedBy = append(reachedBy, name)
			}
		}
		if got := strings.Join(slices.Sorted(slices.Values(reaches)), " "); got != c.reaches || !slices.Equal(reachedBy, []string{"server"}) || len(spec.PolicyTypes) != 2 {
			t.Errorf("%+v reaches %q, and is reached by %q", c.Network, got, reachedBy)
		}
	}
}
