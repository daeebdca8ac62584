package catalog

import (
	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/manifest"
)

// Resources are a container's CPU and memory, as typed.
type Resources struct {
	CPU         string `json:"cpu,omitempty"`
	Memory      string `json:"memory,omitempty"`
	CPULimit    string `json:"cpuLimit,omitempty"`
	MemoryLimit string `json:"memoryLimit,omitempty"`
}

// QoS returns the class of a pod whose only container has these resources.
func (r Resources) QoS() string {
	return string(manifest.QoS(corev1.ResourceRequirements{Requests: manifest.ResourceList(r.CPU, r.Memory), Limits: manifest.ResourceList(r.CPULimit, r.MemoryLimit)}))
}
