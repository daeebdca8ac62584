// Package netpol keeps the NetworkPolicies: one for each set of network rules that pods are under, and the ones that
// hold for a whole namespace.
package netpol

import (
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/network"
)

const (
	// nodeLocalDNS is the usual address of the NodeLocal DNSCache add-on.
	nodeLocalDNS = "169.254.20.10/32"
	dnsPort      = 53
)

// The names of the policies that hold for a whole namespace. No template's policy has a dot in that place.
const (
	baseName      = apis.ServerName + ".base"
	isolationName = apis.ServerName + ".isolation"
)

var bothDirections = []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress}

// Policy returns the policy of a key. Only the server may reach its pods, and only by TCP, so that a datagram shows
// whether the policy is in force.
func Policy(key string, rules *network.Rules, serverNamespace string) *networkingv1.NetworkPolicy {
	label := manifest.LabelValue(key)
	labels := map[string]string{apis.LabelNetwork: label}
	return &networkingv1.NetworkPolicy{
		ObjectMeta: metav1.ObjectMeta{Name: policyName(key), Labels: labels},
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: metav1.LabelSelector{MatchLabels: labels},
			PolicyTypes: bothDirections,
			Ingress: []networkingv1.NetworkPolicyIngressRule{
				fromServer(serverNamespace, anyTCP()),
				fromServer(serverNamespace, port(corev1.ProtocolUDP, int32(network.WitnessPort(label)))),
			},
			Egress: egressRules(rules, serverNamespace),
		},
	}
}

// basePolicy keeps a pod closed whose own policy is missing, or is one that the network plugin has not seen yet.
func basePolicy(serverNamespace string) *networkingv1.NetworkPolicy {
	return &networkingv1.NetworkPolicy{
		ObjectMeta: metav1.ObjectMeta{Name: baseName, Labels: map[string]string{apis.LabelNetwork: ""}},
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: *selector(has(apis.LabelNetwork)),
			PolicyTypes: bothDirections,
			Ingress:     []networkingv1.NetworkPolicyIngressRule{fromServer(serverNamespace, anyTCP())},
		},
	}
}

// IsolationPolicy keeps sandboxes and builds from reaching the sandboxes that have no rules of their own.
func IsolationPolicy(serverNamespace string) *networkingv1.NetworkPolicy {
	// The proxy connects for sandboxes, and the server's datagrams must not get through.
	notOurs := metav1.LabelSelectorRequirement{
		Key:      apis.LabelAppName,
		Operator: metav1.LabelSelectorOpNotIn,
		Values:   []string{apis.ServerName, apis.EgressName},
	}
	otherPods := networkingv1.NetworkPolicyPeer{
		NamespaceSelector: &metav1.LabelSelector{},
		PodSelector:       selector(lacks(apis.LabelID), lacks(apis.LabelBuild), notOurs),
	}
	return &networkingv1.NetworkPolicy{
		ObjectMeta: metav1.ObjectMeta{Name: isolationName, Labels: map[string]string{apis.LabelNetwork: ""}},
		Spec: networkingv1.NetworkPolicySpec{
			PodSelector: *selector(has(apis.LabelID), lacks(apis.LabelNetwork)),
			PolicyTypes: []networkingv1.PolicyType{networkingv1.PolicyTypeIngress},
			Ingress: []networkingv1.NetworkPolicyIngressRule{
				fromServer(serverNamespace, anyTCP()),
				{From: []networkingv1.NetworkPolicyPeer{otherPods}},
			},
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

func egressRules(rules *network.Rules, serverNamespace string) []networkingv1.NetworkPolicyEgressRule {
	// A rule with no peers allows every destination.
	if rules.IsOpen() {
		return []networkingv1.NetworkPolicyEgressRule{{}}
	}
	var peers []networkingv1.NetworkPolicyPeer
	for _, block := range rules.Blocks() {
		peers = append(peers, rangePeer(block))
	}
	var egress []networkingv1.NetworkPolicyEgressRule
	if len(peers) > 0 {
		egress = append(egress, networkingv1.NetworkPolicyEgressRule{To: peers})
	}
	if rules.HasDNS() {
		egress = append(egress, networkingv1.NetworkPolicyEgressRule{
			To: []networkingv1.NetworkPolicyPeer{
				rangePeer(network.Block{CIDR: nodeLocalDNS}),
				podPeer(metav1.NamespaceSystem, "k8s-app", "kube-dns"),
			},
			Ports: []networkingv1.NetworkPolicyPort{port(corev1.ProtocolUDP, dnsPort), port(corev1.ProtocolTCP, dnsPort)},
		})
	}
	if rules.UsesProxy() {
		egress = append(egress, networkingv1.NetworkPolicyEgressRule{
			To:    []networkingv1.NetworkPolicyPeer{podPeer(serverNamespace, apis.LabelAppName, apis.EgressName)},
			Ports: []networkingv1.NetworkPolicyPort{port(corev1.ProtocolTCP, apis.EgressPort)},
		})
	}
	return egress
}

func fromServer(namespace string, to networkingv1.NetworkPolicyPort) networkingv1.NetworkPolicyIngressRule {
	return networkingv1.NetworkPolicyIngressRule{
		From:  []networkingv1.NetworkPolicyPeer{podPeer(namespace, apis.LabelAppName, apis.ServerName)},
		Ports: []networkingv1.NetworkPolicyPort{to},
	}
}

func rangePeer(block network.Block) networkingv1.NetworkPolicyPeer {
	return networkingv1.NetworkPolicyPeer{IPBlock: &networkingv1.IPBlock{CIDR: block.CIDR, Except: block.Except}}
}

// podPeer selects the pods in a namespace that have a label and are not sandboxes.
func podPeer(namespace, label, value string) networkingv1.NetworkPolicyPeer {
	// A stub chooses its pod's labels, but cannot remove this one.
	pods := selector(lacks(apis.LabelID))
	pods.MatchLabels = map[string]string{label: value}
	return networkingv1.NetworkPolicyPeer{
		NamespaceSelector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
		PodSelector:       pods,
	}
}

func anyTCP() networkingv1.NetworkPolicyPort {
	return networkingv1.NetworkPolicyPort{Protocol: new(corev1.ProtocolTCP)}
}

func port(protocol corev1.Protocol, number int32) networkingv1.NetworkPolicyPort {
	return networkingv1.NetworkPolicyPort{Protocol: &protocol, Port: new(intstr.FromInt32(number))}
}

func selector(requirements ...metav1.LabelSelectorRequirement) *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchExpressions: requirements}
}

func has(label string) metav1.LabelSelectorRequirement {
	return metav1.LabelSelectorRequirement{Key: label, Operator: metav1.LabelSelectorOpExists}
}

func lacks(label string) metav1.LabelSelectorRequirement {
	return metav1.LabelSelectorRequirement{Key: label, Operator: metav1.LabelSelectorOpDoesNotExist}
}
