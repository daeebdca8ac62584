package kubecheck

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"

	"helm-sandbox/internal/core/finding"
)

// scheduling checks the node selector, affinity, tolerations and topology spread of the pod whose spec is at the path.
func (c *checker) scheduling(path finding.Path, pod *corev1.PodTemplateSpec) {
	c.labelMap(path.Child("nodeSelector"), pod.Spec.NodeSelector)
	if pod.Spec.Affinity != nil {
		c.affinity(path.Child("affinity"), pod.Spec.Affinity, pod.Labels)
	}
	for i := range pod.Spec.Tolerations {
		c.toleration(item(path.Child("tolerations"), i), &pod.Spec.Tolerations[i])
	}
	c.topologySpread(path.Child("topologySpreadConstraints"), pod.Spec.TopologySpreadConstraints, pod.Labels)
}

func (c *checker) toleration(path finding.Path, toleration *corev1.Toleration) {
	c.optionalText(path.Child("key"), toleration.Key, labelKey)
	switch toleration.Operator {
	case corev1.TolerationOpExists:
		if toleration.Value != "" {
			c.refuse(path.Child("value"), "cannot be set with the operator Exists", "remove value, or use Equal")
		}
	case corev1.TolerationOpEqual, "":
		c.text(path.Child("value"), toleration.Value, labelValue)
		if toleration.Key == "" {
			c.refuse(path.Child("operator"), "must be Exists when there is no key", "add a key, or use Exists")
		}
	default:
		// The published type also has Lt and Gt, which Kubernetes 1.34 refuses.
		c.enum(path.Child("operator"), string(toleration.Operator), "Equal", "Exists")
	}
	if toleration.TolerationSeconds != nil && toleration.Effect != corev1.TaintEffectNoExecute {
		c.refuse(path.Child("effect"), "must be NoExecute when tolerationSeconds is set",
			"use NoExecute, or remove tolerationSeconds")
	}
}

func (c *checker) topologySpread(path finding.Path, constraints []corev1.TopologySpreadConstraint, pod labels.Set) {
	seen := map[string]bool{}
	for i, constraint := range constraints {
		at := item(path, i)
		c.atLeast(at.Child("maxSkew"), int64(constraint.MaxSkew), 1)
		c.unique(at.Child("topologyKey"), constraint.TopologyKey+" with "+string(constraint.WhenUnsatisfiable), seen)
		if constraint.MinDomains != nil {
			c.atLeast(at.Child("minDomains"), int64(*constraint.MinDomains), 1)
			if constraint.WhenUnsatisfiable == corev1.ScheduleAnyway {
				c.forbidden(at.Child("minDomains"), "with ScheduleAnyway")
			}
		}
		c.labelSelector(at.Child("labelSelector"), constraint.LabelSelector)
		c.matchLabelKeys(at.Child("matchLabelKeys"), constraint.MatchLabelKeys, constraint.LabelSelector, pod)
	}
}
