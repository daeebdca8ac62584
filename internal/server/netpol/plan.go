package netpol

import (
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/network"
	"helm-sandbox/internal/server/kube"
)

// newPolicyGrace keeps a narrowed policy that a claim has just made, and whose sandbox does not exist yet.
const newPolicyGrace = 30 * time.Second

// inventory is what the cache holds.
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
	// proxied holds the namespaces whose pods must be able to find the egress proxy.
	proxied sets.Set[string]
	// poll is set if there are policies that only sandboxes keep. No event tells when the last of those has gone.
	poll bool
}

// requirements are held by the names of their policies.
type requirements map[client.ObjectKey]requirement

func (all requirements) add(required requirement) {
	all[client.ObjectKeyFromObject(required.policy)] = required
}

// makePlan keeps a policy for each template in the default namespace, and elsewhere for as long as a sandbox, a
// member or a pod of theirs is there.
func makePlan(config configuration, cached inventory, now time.Time) plan {
	required := config.standingRequirements()
	standing := len(required)
	config.addRequirementsOf(cached.replicaSets, required)
	result := plan{poll: len(cached.policies) > standing, proxied: sets.New[string]()}

	inUse := policiesOf(cached.pods, config.IsolateSandboxes)
	stored := map[client.ObjectKey]*networkingv1.NetworkPolicy{}
	for i := range cached.policies {
		policy := &cached.policies[i]
		name := client.ObjectKeyFromObject(policy)
		stored[name] = policy
		_, isRequired := required[name]
		isNew := network.IsNarrowed(policy.Labels[apis.LabelNetwork]) &&
			now.Sub(policy.CreationTimestamp.Time) < newPolicyGrace
		if !isRequired && !isNew && !inUse.Has(scopeOf(policy)) {
			result.remove = append(result.remove, policy)
		}
	}
	for name, one := range required {
		if policy := stored[name]; policy == nil || !one.isMetBy(policy) {
			result.ensure = append(result.ensure, one)
		}
		if one.usesProxy {
			result.proxied.Insert(name.Namespace)
		}
	}
	return result
}

// scope identifies a policy by what a pod shows of it: its label, or for one that has none, its name.
type scope struct{ namespace, label, name string }

func scopeOf(policy *networkingv1.NetworkPolicy) scope {
	if label := policy.Labels[apis.LabelNetwork]; label != "" {
		return scope{namespace: policy.Namespace, label: label}
	}
	return scope{namespace: policy.Namespace, name: policy.Name}
}

// policiesOf returns the policies that pods are under. A terminating pod still runs, so it counts.
func policiesOf(pods []corev1.Pod, isolates bool) sets.Set[scope] {
	inUse := sets.New[scope]()
	for i := range pods {
		namespace := pods[i].Namespace
		if label := pods[i].Labels[apis.LabelNetwork]; label != "" {
			inUse.Insert(scope{namespace: namespace, label: label}, scope{namespace: namespace, name: baseName})
		} else if isolates {
			inUse.Insert(scope{namespace: namespace, name: isolationName})
		}
	}
	return inUse
}

// standingRequirements returns the policies that exist whether or not a sandbox does.
func (c configuration) standingRequirements() requirements {
	all := requirements{}
	for key := range c.networks {
		all.add(c.require(c.poolNamespaces[0], apis.Prerequisites{NetworkKey: key}))
		all.add(c.requireBase(c.poolNamespaces[0]))
	}
	if c.BuildNetwork != nil {
		all.add(c.requireForBuilds())
		all.add(c.requireBase(c.BuildNamespace))
	}
	for _, namespace := range c.poolNamespaces {
		c.addIsolation(namespace, all)
	}
	return all
}

// addIsolation adds the base policy too, under which a pod comes if its sandbox is narrowed.
func (c configuration) addIsolation(namespace string, all requirements) {
	if _, known := all[client.ObjectKey{Namespace: namespace, Name: isolationName}]; c.IsolateSandboxes && !known {
		all.add(c.requireIsolation(namespace))
		all.add(c.requireBase(namespace))
	}
}

// addRequirementsOf adds the policies that sandboxes and members need.
func (c configuration) addRequirementsOf(replicaSets []appsv1.ReplicaSet, all requirements) {
	// Most sandboxes share their prerequisites with many others.
	seen := sets.New[[2]string]()
	for i := range replicaSets {
		rs := &replicaSets[i]
		same := [2]string{rs.Namespace, rs.Annotations[apis.AnnotationPrerequisites]}
		if seen.Has(same) || !kube.IsSandbox(rs) && !kube.IsMember(rs) {
			continue
		}
		seen.Insert(same)
		c.addIsolation(rs.Namespace, all)
		if prerequisites := apis.PrerequisitesOf(rs.Annotations); prerequisites.Network != nil {
			all.add(c.require(rs.Namespace, prerequisites))
			all.add(c.requireBase(rs.Namespace))
		}
	}
}
