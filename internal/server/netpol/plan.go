package netpol

import (
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

// configuration is what the templates say about policies.
type configuration struct {
	// networks holds the rules of each template that has some, by the template's key.
	networks        map[string]apis.Network
	serverNamespace string
	poolNamespace   string
}

// requirement is a policy that must exist.
type requirement struct {
	policy *networkingv1.NetworkPolicy
	// current is set if the rules are the template's own. Otherwise they are those that one sandbox started with,
	// which may be older than the stored policy's, and so must not replace them.
	current bool
}

// require returns a template's policy for a namespace. If no template has that key and rules, it uses the fallback.
func (c configuration) require(namespace, key string, fallback apis.Network) requirement {
	network, current := c.networks[key]
	if !current {
		network = fallback
	}
	policy := Policy(key, network, c.serverNamespace)
	policy.Namespace = namespace
	return requirement{policy: policy, current: current}
}

// isMetBy reports whether a stored policy can stay as it is.
func (r requirement) isMetBy(stored *networkingv1.NetworkPolicy) bool {
	if !r.current {
		return true
	}
	return stored.Labels[apis.LabelNetwork] != "" && equality.Semantic.DeepEqual(stored.Spec, r.policy.Spec)
}

// inventory is what the cache holds that has the network label.
type inventory struct {
	replicaSets []appsv1.ReplicaSet
	pods        []corev1.Pod
	policies    []networkingv1.NetworkPolicy
}

// plan is what one pass must do.
type plan struct {
	// ensure holds the policies that the cache shows as missing or different.
	ensure []requirement
	remove []*networkingv1.NetworkPolicy
	// poll is set if there are policies that only sandboxes keep. No event tells when the last of those has gone.
	poll bool
}

// scope identifies the pods that one policy applies to.
type scope struct{ namespace, label string }

func scopeOf(object client.Object) scope {
	return scope{namespace: object.GetNamespace(), label: object.GetLabels()[apis.LabelNetwork]}
}

// makePlan keeps a policy for each template in the default namespace, and elsewhere for as long as a sandbox, a
// member or a pod of theirs is there.
func makePlan(config configuration, cached inventory) plan {
	stored := map[client.ObjectKey]*networkingv1.NetworkPolicy{}
	for i := range cached.policies {
		stored[client.ObjectKeyFromObject(&cached.policies[i])] = &cached.policies[i]
	}

	result := plan{poll: len(cached.policies) > len(config.networks)}
	inUse := map[scope]bool{}
	for where, required := range config.requirements(cached.replicaSets) {
		inUse[where] = true
		policy := stored[client.ObjectKeyFromObject(required.policy)]
		if policy == nil || !required.isMetBy(policy) {
			result.ensure = append(result.ensure, required)
		}
	}
	// A terminating pod still runs, so it keeps its policy.
	for i := range cached.pods {
		inUse[scopeOf(&cached.pods[i])] = true
	}
	for i := range cached.policies {
		if policy := &cached.policies[i]; !inUse[scopeOf(policy)] {
			result.remove = append(result.remove, policy)
		}
	}
	return result
}

// requirements returns the policies that the templates and the sandboxes need.
func (c configuration) requirements(replicaSets []appsv1.ReplicaSet) map[scope]requirement {
	all := map[scope]requirement{}
	for key, network := range c.networks {
		required := c.require(c.poolNamespace, key, network)
		all[scopeOf(required.policy)] = required
	}
	for i := range replicaSets {
		rs := &replicaSets[i]
		if !kube.IsSandbox(rs) && !kube.IsMember(rs) {
			continue
		}
		prerequisites := apis.PrerequisitesOf(rs.Annotations)
		where := scope{namespace: rs.Namespace, label: manifest.LabelValue(prerequisites.NetworkKey)}
		if _, known := all[where]; !known && prerequisites.Network != nil {
			all[where] = c.require(rs.Namespace, prerequisites.NetworkKey, *prerequisites.Network)
		}
	}
	return all
}
