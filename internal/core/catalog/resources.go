package catalog

import (
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// QoS returns the class of a pod whose only container has these resources.
func QoS(r apis.Resources) string {
	return string(manifest.QoS(corev1.ResourceRequirements{
		Requests: manifest.ResourceList(r.CPU, r.Memory),
		Limits:   manifest.ResourceList(r.CPULimit, r.MemoryLimit),
	}))
}
