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

const (
	// nodeLocalDNS is the usual address of the NodeLocal DNSCache add-on.
	nodeLocalDNS = "169.254.20.10/32"
	dnsPort      = 53
)

var allAddresses = []string{"0.0.0.0/0", "::/0"}

// Policy returns the policy of the template with the given key. Only the server may reach the template's sandboxes.
func Policy(key string, network apis.Network, serverNamespace string) *networkingv1.NetworkPolicy {
	labels := map[string]string{apis.LabelNetwork: manifest.LabelValue(key)}
	server := podPeer(serverNamespace, apis.LabelAppName, apis.ServerName)
	return &networkingv1.NetworkPolicy{
		ObjectMeta: metav1.ObjectMeta{Name: policyName(key), Labels: labels},
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: metav1.LabelSelector{MatchLabels: labels},
			PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress},
			Ingress:     []networkingv1.NetworkPolicyIngressRule{{From: []networkingv1.NetworkPolicyPeer{server}}},
			Egress:      egressRules(network),
		},
	}
}

// policyName uses a hash for a key that is not a DNS label. The dot keeps such a name apart from all the others.
func policyName(key string) string {
	if problems := validation.IsDNS1123Label(key); len(problems) > 0 {
		return apis.ServerName + "-x." + manifest.Hash(map[string]string{"": key})
	}
	return apis.ServerName + "-" + key
}

// podPeer selects the pods in a namespace that have a label and are not sandboxes.
func podPeer(namespace, label, value string) networkingv1.NetworkPolicyPeer {
	// A stub chooses its pod's labels, but cannot remove this one.
	notSandbox := metav1.LabelSelectorRequirement{Key: apis.LabelID, Operator: metav1.LabelSelectorOpDoesNotExist}
	return networkingv1.NetworkPolicyPeer{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
		PodSelector: &metav1.LabelSelector{
			MatchLabels:      map[string]string{label: value},
			MatchExpressions: []metav1.LabelSelectorRequirement{notSandbox},
		},
	}
}

func egressRules(network apis.Network) []networkingv1.NetworkPolicyEgressRule {
	// A rule with no peers allows every destination.
	if network.Mode == apis.NetworkAllowAll && len(network.DenyCidrs) == 0 {
		return []networkingv1.NetworkPolicyEgressRule{{}}
	}
	var rules []networkingv1.NetworkPolicyEgressRule
	if peers := allowedPeers(network); len(peers) > 0 {
		rules = append(rules, networkingv1.NetworkPolicyEgressRule{To: peers})
	}
	if network.Mode != apis.NetworkBlockAll {
		rules = append(rules, dnsRule())
	}
	return rules
}

func allowedPeers(network apis.Network) []networkingv1.NetworkPolicyPeer {
	switch network.Mode {
	case apis.NetworkAllowAll:
		return addressPeers(allAddresses, network.DenyCidrs)
	case apis.NetworkInternetOnly:
		internet := addressPeers(allAddresses, slices.Concat(catalog.PrivateRanges, network.DenyCidrs))
		return append(addressPeers(network.AllowCidrs, network.DenyCidrs), internet...)
	default:
		return addressPeers(network.AllowCidrs, network.DenyCidrs)
	}
}

func dnsRule() networkingv1.NetworkPolicyEgressRule {
	return networkingv1.NetworkPolicyEgressRule{
		To: []networkingv1.NetworkPolicyPeer{
			{IPBlock: &networkingv1.IPBlock{CIDR: nodeLocalDNS}},
			podPeer(metav1.NamespaceSystem, "k8s-app", "kube-dns"),
		},
		Ports: []networkingv1.NetworkPolicyPort{
			{Protocol: new(corev1.ProtocolUDP), Port: new(intstr.FromInt32(dnsPort))},
			{Protocol: new(corev1.ProtocolTCP), Port: new(intstr.FromInt32(dnsPort))},
		},
	}
}

// addressPeers returns the allowed ranges without the denied ones.
func addressPeers(allowed, denied []string) []networkingv1.NetworkPolicyPeer {
	deniedPrefixes := parsePrefixes(denied)
	var peers []networkingv1.NetworkPolicyPeer
	for _, prefix := range parsePrefixes(allowed) {
		if block := subtract(prefix, deniedPrefixes); block != nil {
			peers = append(peers, networkingv1.NetworkPolicyPeer{IPBlock: block})
		}
	}
	return peers
}

// subtract returns what is left of a range, or nil if one denied range covers it. The API server accepts an
// exception only if it lies strictly inside its block.
func subtract(allowed netip.Prefix, denied []netip.Prefix) *networkingv1.IPBlock {
	block := &networkingv1.IPBlock{CIDR: allowed.String()}
	for _, prefix := range denied {
		if !prefix.Overlaps(allowed) {
			continue
		}
		if prefix.Bits() <= allowed.Bits() {
			return nil
		}
		block.Except = append(block.Except, prefix.String())
	}
	return block
}

func parsePrefixes(cidrs []string) []netip.Prefix {
	var prefixes []netip.Prefix
	for _, cidr := range cidrs {
		if prefix, ok := catalog.ParseCIDR(cidr); ok {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}
