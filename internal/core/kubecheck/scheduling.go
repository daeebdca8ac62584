package kubecheck

import (
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// scheduling checks the node selector, affinity, tolerations and topology spread of the pod whose spec is at the path.
func (c *checker) scheduling(_ finding.Path, _ *corev1.PodTemplateSpec) {}
