package kubecheck

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"helm-sandbox/internal/core/finding"
)

const (
	requiredTerms  = "requiredDuringSchedulingIgnoredDuringExecution"
	preferredTerms = "preferredDuringSchedulingIgnoredDuringExecution"
	maxWeight      = 100
)

func (c *checker) affinity(path finding.Path, affinity *corev1.Affinity, pod labels.Set) {
	if affinity.NodeAffinity != nil {
		c.nodeAffinity(path.Child("nodeAffinity"), affinity.NodeAffinity)
	}
	if affinity.PodAffinity != nil {
		c.podAffinity(path.Child("podAffinity"), affinity.PodAffinity, pod)
	}
	if affinity.PodAntiAffinity != nil {
		c.podAffinity(path.Child("podAntiAffinity"), (*corev1.PodAffinity)(affinity.PodAntiAffinity), pod)
	}
}

func (c *checker) nodeAffinity(path finding.Path, affinity *corev1.NodeAffinity) {
	for i, term := range valueOf(affinity.RequiredDuringSchedulingIgnoredDuringExecution).NodeSelectorTerms {
		at := item(path.Child(requiredTerms, "nodeSelectorTerms"), i)
		c.nodeTerm(at, term)
		// The server does not check the values of a preference.
		for j, expression := range term.MatchExpressions {
			c.eachText(item(at.Child("matchExpressions"), j).Child("values"), expression.Values, labelValue)
		}
	}
	for i, term := range affinity.PreferredDuringSchedulingIgnoredDuringExecution {
		at := item(path.Child(preferredTerms), i)
		c.between(at.Child("weight"), int64(term.Weight), 1, maxWeight)
		c.nodeTerm(at.Child("preference"), term.Preference)
	}
}

func (c *checker) nodeTerm(path finding.Path, term corev1.NodeSelectorTerm) {
	for i, expression := range term.MatchExpressions {
		at := item(path.Child("matchExpressions"), i)
		c.text(at.Child("key"), expression.Key, labelKey)
		c.operands(at.Child("values"), string(expression.Operator), expression.Values)
	}
	for i, expression := range term.MatchFields {
		at := item(path.Child("matchFields"), i)
		c.enum(at.Child("key"), expression.Key, metav1.ObjectNameField)
		c.enum(at.Child("operator"), string(expression.Operator), "In", "NotIn")
		if len(expression.Values) != 1 {
			c.refuse(at.Child("values"), "must have one value", "name one node in each term")
		}
		c.eachText(at.Child("values"), expression.Values, dnsSubdomain)
	}
}

func (c *checker) podAffinity(path finding.Path, affinity *corev1.PodAffinity, pod labels.Set) {
	for i, term := range affinity.RequiredDuringSchedulingIgnoredDuringExecution {
		c.podTerm(item(path.Child(requiredTerms), i), term, pod)
	}
	for i, term := range affinity.PreferredDuringSchedulingIgnoredDuringExecution {
		at := item(path.Child(preferredTerms), i)
		c.between(at.Child("weight"), int64(term.Weight), 1, maxWeight)
		c.podTerm(at.Child("podAffinityTerm"), term.PodAffinityTerm, pod)
	}
}

func (c *checker) podTerm(path finding.Path, term corev1.PodAffinityTerm, pod labels.Set) {
	c.text(path.Child("topologyKey"), term.TopologyKey, labelKey)
	c.labelSelector(path.Child("labelSelector"), term.LabelSelector)
	c.labelSelector(path.Child("namespaceSelector"), term.NamespaceSelector)
	c.eachText(path.Child("namespaces"), term.Namespaces, dnsLabel)
	c.matchLabelKeys(path.Child("matchLabelKeys"), term.MatchLabelKeys, term.LabelSelector, pod)
	c.labelKeys(path.Child("mismatchLabelKeys"), term.MismatchLabelKeys, term.LabelSelector)
	for i, key := range term.MismatchLabelKeys {
		if slices.Contains(term.MatchLabelKeys, key) {
			c.refuse(item(path.Child("mismatchLabelKeys"), i), "is in matchLabelKeys too", "remove one of the two")
		}
	}
}
