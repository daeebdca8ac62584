package manifest

import (
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// ParseQuantity is resource.ParseQuantity, less the input that it reads as zero ("Mi") or takes
// minutes over ("1e-999999999").
func ParseQuantity(text string) (resource.Quantity, bool) {
	number, exponent, _ := strings.Cut(strings.ToLower(text), "e")
	if len(text) > 40 || len(strings.TrimLeft(exponent, "+-")) > 2 || !strings.ContainsAny(number, "0123456789") {
		return resource.Quantity{}, false
	}
	quantity, err := resource.ParseQuantity(text)
	return quantity, err == nil
}

// ResourceList returns amounts as Kubernetes holds them. One that does not parse is zero.
func ResourceList(cpu, memory string) corev1.ResourceList {
	c, _ := ParseQuantity(cpu)
	m, _ := ParseQuantity(memory)
	return corev1.ResourceList{corev1.ResourceCPU: c, corev1.ResourceMemory: m}
}

// QoS returns the class of a pod whose containers have these resources.
func QoS(containers ...corev1.ResourceRequirements) corev1.PodQOSClass {
	guaranteed, some := true, false
	for _, r := range containers {
		for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
			limit := r.Limits[name]
			request, stated := r.Requests[name]
			some = some || !request.IsZero() || !limit.IsZero()
			guaranteed = guaranteed && !limit.IsZero() && (!stated || request.Equal(limit))
		}
	}
	switch {
	case guaranteed:
		return corev1.PodQOSGuaranteed
	case some:
		return corev1.PodQOSBurstable
	}
	return corev1.PodQOSBestEffort
}
