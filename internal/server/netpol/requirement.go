package netpol

import (
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/labels"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/templates"
)

// configuration is all that policies are made from, beside the sandboxes.
type configuration struct {
	Settings
	// networks holds the rules of each template that has some, by the template's key.
	networks map[string]templates.Network
	// poolNamespaces are where pools may live, the default one first.
	poolNamespaces []string
	// grantKey is nil while the proxy is off or not known.
	grantKey []byte
}

// requirement is a policy that must exist.
type requirement struct {
	policy *networkingv1.NetworkPolicy
	// current is set if the rules are the template's own. Otherwise they are those that one sandbox started with,
	// which may be older than the stored policy's, and so must not replace them.
	current bool
	// usesProxy is set if the policy admits the egress proxy, which its pods must then be able to find.
	usesProxy bool
}

// require returns the policy of a sandbox that has network rules. If its template has rules, those count.
func (c configuration) require(namespace string, p apis.Prerequisites) requirement {
	rules, current := c.networks[p.NetworkKey]
	if !current {
		rules = templates.Network{Network: *p.Network, Author: apis.TeamOfKey(p.NetworkKey)}
	}
	grant := apis.Grant{Namespace: namespace, Network: rules.Network, Narrowing: p.Narrowing, Author: rules.Author}
	required := c.requireGrant(network.PolicyKey(p.NetworkKey, p.Narrowing), grant)
	// Rules that no template stands behind never change, so any sandbox's copy is as good as the stored one.
	required.current = current || p.NetworkKey == ""
	return required
}

// requireForBuilds returns the policy of the builds' steps. There must be a BuildNetwork.
func (c configuration) requireForBuilds() requirement {
	grant := apis.Grant{Namespace: c.BuildNamespace, Network: *c.BuildNetwork, ForBuilds: true}
	return c.requireGrant(c.buildKey(), grant)
}

func (c configuration) requireGrant(key string, grant apis.Grant) requirement {
	rules := network.Compile(grant.Network, grant.Narrowing, c.ClusterCidrs)
	policy := Policy(key, rules, c.ServerNamespace)
	policy.Namespace = grant.Namespace
	if rules.UsesProxy() && c.grantKey != nil {
		grant.Label = policy.Labels[apis.LabelNetwork]
		grant.ClusterCidrs = c.ClusterCidrs
		policy.Annotations = network.SignGrant(grant, c.grantKey)
	}
	return requirement{policy: policy, current: true, usesProxy: rules.UsesProxy()}
}

func (c configuration) requireBase(namespace string) requirement {
	return requireIn(namespace, basePolicy(c.ServerNamespace))
}

func (c configuration) requireIsolation(namespace string) requirement {
	return requireIn(namespace, IsolationPolicy(c.ServerNamespace))
}

func requireIn(namespace string, policy *networkingv1.NetworkPolicy) requirement {
	policy.Namespace = namespace
	return requirement{policy: policy, current: true}
}

// isMetBy reports whether a stored policy can stay as it is.
func (r requirement) isMetBy(stored *networkingv1.NetworkPolicy) bool {
	return equality.Semantic.DeepEqual(stored, r.appliedTo(stored))
}

// appliedTo returns a stored policy as it should be.
func (r requirement) appliedTo(stored *networkingv1.NetworkPolicy) *networkingv1.NetworkPolicy {
	updated := stored.DeepCopy()
	updated.Labels = labels.Merge(updated.Labels, r.policy.Labels)
	// Who may connect is the same under all rules, and a fence would wait in vain under an earlier release's.
	updated.Spec.Ingress = r.policy.Spec.Ingress
	if !r.current {
		return updated
	}
	updated.Spec = r.policy.Spec
	delete(updated.Annotations, apis.AnnotationGrant)
	delete(updated.Annotations, apis.AnnotationGrantSignature)
	updated.Annotations = labels.Merge(updated.Annotations, r.policy.Annotations)
	return updated
}
