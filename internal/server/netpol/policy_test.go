package netpol_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/netpol"
)

// party is something that a sandbox may talk to. Only a pod has a namespace and labels.
type party struct {
	address   string
	namespace string
	labels    labels.Set
	port      int
}

var parties = map[string]party{
	"internet":  {address: "203.0.113.7"},
	"internet6": {address: "2001:db8::1"},
	"office":    {address: "10.1.2.3"},
	"vault":     {address: "10.1.9.9"},
	"home":      {address: "192.168.0.1"},
	"metadata":  {address: "169.254.169.254"},
	"private6":  {address: "fd00::1"},
	"dns":       {"10.88.0.2", "kube-system", labels.Set{"k8s-app": "kube-dns"}, 53},
	"dns-http":  {"10.88.0.2", "kube-system", labels.Set{"k8s-app": "kube-dns"}, 9153},
	"server":    {"10.88.0.3", "system", labels.Set{"app.kubernetes.io/name": "helm-sandbox"}, 10000},
	"proxy":     {"10.88.0.6", "system", labels.Set{"app.kubernetes.io/name": "helm-sandbox-egress"}, 3128},
	"sibling":   {"10.88.0.4", "sandboxes", labels.Set{"sbx-id": "1", "sbx-network": "a"}, 8080},
	"impostor":  {"10.88.0.5", "system", labels.Set{"sbx-id": "2", "app.kubernetes.io/name": "helm-sandbox"}, 8080},
}

func (p party) isIn(cidr string) bool {
	return netip.MustParsePrefix(cidr).Contains(netip.MustParseAddr(p.address))
}

func selects(labelSelector *metav1.LabelSelector, set labels.Set) bool {
	selector, err := metav1.LabelSelectorAsSelector(labelSelector)
	return err == nil && selector.Matches(set)
}

func (p party) is(peer networkingv1.NetworkPolicyPeer) bool {
	if peer.IPBlock != nil {
		return p.isIn(peer.IPBlock.CIDR) && !slices.ContainsFunc(peer.IPBlock.Except, p.isIn)
	}
	namespaceLabels := labels.Set{"kubernetes.io/metadata.name": p.namespace}
	return p.namespace != "" && selects(peer.NamespaceSelector, namespaceLabels) && selects(peer.PodSelector, p.labels)
}

// isAmong is NetworkPolicy's rule for a list of peers, as its API describes it.
func (p party) isAmong(peers []networkingv1.NetworkPolicyPeer) bool {
	return len(peers) == 0 || slices.ContainsFunc(peers, p.is)
}

func (p party) isAdmittedBy(rule networkingv1.NetworkPolicyIngressRule) bool {
	return p.isAmong(rule.From)
}

func (p party) isReachedBy(rule networkingv1.NetworkPolicyEgressRule) bool {
	return p.isAmong(rule.To) && (rule.Ports == nil || rule.Ports[0].Port.IntValue() == p.port)
}

// traffic returns the parties that a sandbox can reach, and those that can reach it.
func traffic(spec networkingv1.NetworkPolicySpec) (reaches, reachedBy string) {
	var outgoing, incoming []string
	for name, p := range parties {
		admitted := slices.ContainsFunc(spec.Ingress, p.isAdmittedBy)
		if admitted {
			incoming = append(incoming, name)
		}
		// A sibling is under the same policy, so its ingress rules count too.
		if slices.ContainsFunc(spec.Egress, p.isReachedBy) && (name != "sibling" || admitted) {
			outgoing = append(outgoing, name)
		}
	}
	slices.Sort(outgoing)
	return strings.Join(outgoing, " "), strings.Join(incoming, " ")
}

func policyOf(key string, rules apis.Network) *networkingv1.NetworkPolicy {
	return netpol.Policy(key, network.Compile(rules, nil, nil), "system")
}

func TestDomainRulesLeaveOnlyTheProxyAndTheAllowedRanges(t *testing.T) {
	for _, mode := range []string{"allow-all", "internet-only", "block-all"} {
		rules := apis.Network{Mode: mode, DenyDomains: []string{"a.test"}, AllowCidrs: []string{"10.1.2.3"}}
		if reaches, _ := traffic(policyOf("a", rules).Spec); reaches != "office proxy" {
			t.Errorf("%s reaches %q", mode, reaches)
		}
	}
}

func TestIsolationAdmitsEveryPodButThoseThatActForASandbox(t *testing.T) {
	_, reachedBy := traffic(netpol.IsolationPolicy("system").Spec)
	if got := slices.Sorted(strings.FieldsSeq(reachedBy)); !slices.Equal(got, []string{"dns", "dns-http", "server"}) {
		t.Errorf("it is reached by %q", got)
	}
}

func TestWhoMayReachWhom(t *testing.T) {
	for _, c := range []struct{ mode, allow, deny, reaches string }{
		{"allow-all", "", "", "dns dns-http home impostor internet internet6 metadata office private6 proxy server vault"},
		{"allow-all", "", "10.0.0.0/8 169.254.169.254", "dns home internet internet6 private6"},
		{"internet-only", "", "", "dns internet internet6"},
		{"internet-only", "10.1.0.0/16", "10.1.9.1/24 ::/0", "dns internet office"},
		{"block-all", "", "", ""},
		{"block-all", "10.1.2.3", "", "office"},
		{"block-all", "10.1.2.3", "10.0.0.0/8", ""},
	} {
		rules := apis.Network{Mode: c.mode, AllowCidrs: strings.Fields(c.allow), DenyCidrs: strings.Fields(c.deny)}
		spec := policyOf("a", rules).Spec
		reaches, reachedBy := traffic(spec)
		if reaches != c.reaches || reachedBy != "server" || len(spec.PolicyTypes) != 2 {
			t.Errorf("%+v reaches %q, and is reached by %q", rules, reaches, reachedBy)
		}
	}
}

func TestARangeThatIsBothAllowedAndDeniedIsLeftOut(t *testing.T) {
	same := []string{"10.1.0.0/16"}
	both := apis.Network{Mode: "block-all", AllowCidrs: same, DenyCidrs: same}
	if rules := policyOf("a", both).Spec.Egress; len(rules) != 0 {
		t.Errorf("got %v", rules)
	}
}

func TestEveryTemplateGetsAValidNameOfItsOwn(t *testing.T) {
	seen := map[string]bool{}
	for _, key := range []string{"python", "Python", "blue/python", "blue-python", strings.Repeat("n", 300)} {
		name := policyOf(key, apis.Network{}).Name
		if problems := validation.IsDNS1123Subdomain(name); len(problems) > 0 || seen[name] {
			t.Errorf("%s is named %s: %v", key, name, problems)
		}
		seen[name] = true
	}
	if !seen["helm-sandbox-python"] {
		t.Errorf("no policy is named after a plain key: %v", seen)
	}
}
