// Package netpol keeps one NetworkPolicy for each template that has network rules, wherever its sandboxes run.
package netpol

import (
	"net/netip"
	"slices"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
)

var everywhere = []string{"0.0.0.0/0", "::/0"}

// nodeLocalDNS is that add-on's usual address.
const nodeLocalDNS = "169.254.20.10/32"

// Policy returns a template's policy. Only the server, in its namespace, may reach the sandboxes.
func Policy(key string, n apis.Network, serverNamespace string) *networkingv1.NetworkPolicy {
	label, name := map[string]string{apis.LabelNetwork: manifest.LabelValue(key)}, key
	if validation.IsDNS1123Label(name) != nil {
		name = "x." + manifest.Hash(map[string]string{"": key})
	}
	return &networkingv1.NetworkPolicy{
		ObjectMeta: metav1.ObjectMeta{Name: "helm-sandbox-" + name, Labels: label},
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: metav1.LabelSelector{MatchLabels: label},
			PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress},
			Ingress:     []networkingv1.NetworkPolicyIngressRule{{From: []networkingv1.NetworkPolicyPeer{pods(serverNamespace, apis.LabelAppName, apis.ServerName)}}},
			Egress:      egress(n),
		},
	}
}

func pods(namespace, label, value string) networkingv1.NetworkPolicyPeer {
	return networkingv1.NetworkPolicyPeer{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
		PodSelector: &metav1.LabelSelector{
			MatchLabels: map[string]string{label: value},
			// A stub chooses its pod's labels, but cannot shed this one.
			MatchExpressions: []metav1.LabelSelectorRequirement{{Key: apis.LabelID, Operator: metav1.LabelSelectorOpDoesNotExist}},
		},
	}
}

func egress(n apis.Network) (rules []networkingv1.NetworkPolicyEgressRule) {
	open := blocks(n.AllowCidrs, n.DenyCidrs)
	switch n.Mode {
	case apis.NetworkAllowAll:
		if len(n.DenyCidrs) == 0 {
			return []networkingv1.NetworkPolicyEgressRule{{}}
		}
		open = blocks(everywhere, n.DenyCidrs)
	case apis.NetworkInternetOnly:
		open = append(open, blocks(everywhere, slices.Concat(catalog.PrivateRanges, n.DenyCidrs))...)
	}
	// A rule with no peers would allow them all.
	if len(open) > 0 {
		rules = append(rules, networkingv1.NetworkPolicyEgressRule{To: open})
	}
	if n.Mode == apis.NetworkBlockAll {
		return rules
	}
	dns := networkingv1.NetworkPolicyEgressRule{To: append(blocks([]string{nodeLocalDNS}, nil), pods(metav1.NamespaceSystem, "k8s-app", "kube-dns"))}
	for _, protocol := range []corev1.Protocol{corev1.ProtocolUDP, corev1.ProtocolTCP} {
		dns.Ports = append(dns.Ports, networkingv1.NetworkPolicyPort{Protocol: &protocol, Port: new(intstr.FromInt32(53))})
	}
	return append(rules, dns)
}

// blocks returns the allowed ranges less the denied. The API server takes an exception only strictly inside its block.
func blocks(allowed, denied []string) (peers []networkingv1.NetworkPolicyPeer) {
	for _, allow := range prefixes(allowed) {
		block := &networkingv1.IPBlock{CIDR: allow.String()}
		for _, deny := range prefixes(denied) {
			if deny.Overlaps(allow) && deny.Bits() <= allow.Bits() {
				block = nil
				break
			} else if deny.Overlaps(allow) {
				block.Except = append(block.Except, deny.String())
			}
		}
		if block != nil {
			peers = append(peers, networkingv1.NetworkPolicyPeer{IPBlock: block})
		}
	}
	return peers
}

func prefixes(texts []string) (all []netip.Prefix) {
	for _, text := range texts {
		if prefix, ok := catalog.ParseCIDR(text); ok {
			all = append(all, prefix)
		}
	}
	return all
}
