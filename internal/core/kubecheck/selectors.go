package kubecheck

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"helm-sandbox/internal/core/finding"
)

// labelMap checks a map of labels, or of the labels to select.
func (c *checker) labelMap(path finding.Path, entries map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		if len(labelKey.faults(key)) > 0 {
			c.refuse(path.Child(key), "is not a legal label key", labelKey.hint(key))
		}
		c.text(path.Child(key), entries[key], labelValue)
	}
}

// eachText demands a list of texts of one format.
func (c *checker) eachText(path finding.Path, values []string, f format) {
	for i, value := range values {
		c.text(item(path, i), value, f)
	}
}

func (c *checker) labelSelector(path finding.Path, selector *metav1.LabelSelector) {
	if selector == nil {
		return
	}
	c.labelMap(path.Child("matchLabels"), selector.MatchLabels)
	for i, expression := range selector.MatchExpressions {
		at := item(path.Child("matchExpressions"), i)
		c.text(at.Child("key"), expression.Key, labelKey)
		c.enum(at.Child("operator"), string(expression.Operator), "In", "NotIn", "Exists", "DoesNotExist")
		c.operands(at.Child("values"), string(expression.Operator), expression.Values)
		c.eachText(at.Child("values"), expression.Values, labelValue)
	}
}

// operands demands as many values as a selector's operator takes.
func (c *checker) operands(path finding.Path, operator string, values []string) {
	switch corev1.NodeSelectorOperator(operator) {
	case corev1.NodeSelectorOpIn, corev1.NodeSelectorOpNotIn:
		if len(values) == 0 {
			c.refuse(path, "is required with the operator "+operator, "add a value, or use Exists or DoesNotExist")
		}
	case corev1.NodeSelectorOpExists, corev1.NodeSelectorOpDoesNotExist:
		if len(values) > 0 {
			c.refuse(path, "cannot be set with the operator "+operator, "remove values, or use In or NotIn")
		}
	case corev1.NodeSelectorOpGt, corev1.NodeSelectorOpLt:
		if len(values) != 1 {
			c.refuse(path, "must have one value with the operator "+operator, "give exactly one")
		}
	}
}

// labelKeys checks the keys of the pod's own labels that the server adds to a selector.
func (c *checker) labelKeys(path finding.Path, keys []string, selector *metav1.LabelSelector) {
	if len(keys) > 0 && selector == nil {
		c.refuse(path, "cannot be set without labelSelector", "add a labelSelector, which may be {}")
	}
	c.eachText(path, keys, labelKey)
}

// matchLabelKeys also demands that no key is in the selector twice, once the server has added the pod's labels.
func (c *checker) matchLabelKeys(path finding.Path, keys []string, selector *metav1.LabelSelector, pod labels.Set) {
	c.labelKeys(path, keys, selector)
	if selector == nil {
		return
	}
	uses := map[string]int{}
	for key := range selector.MatchLabels {
		uses[key]++
	}
	for _, expression := range selector.MatchExpressions {
		uses[expression.Key]++
	}
	for i, key := range keys {
		if pod.Has(key) {
			uses[key]++
		}
		if uses[key] > 1 {
			c.refuse(item(path, i), "repeats the key "+finding.Quote(key), "name it once, here or in labelSelector")
		}
	}
}
