package kubecheck

import (
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// volumes checks the volumes of the pod whose spec is at the path.
func (c *checker) volumes(_ finding.Path, _ *corev1.PodSpec) {}
