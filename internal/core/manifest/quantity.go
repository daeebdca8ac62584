package manifest

import (
	"fmt"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

const (
	maxQuantityLength = 40
	maxExponentDigits = 2
)

// ParseQuantity is resource.ParseQuantity, but refuses input that it reads as zero ("Mi") or takes
// minutes over ("1e-999999999").
func ParseQuantity(text string) (resource.Quantity, bool) {
	number, exponent, _ := strings.Cut(strings.ToLower(text), "e")
	tooLong := len(text) > maxQuantityLength || len(strings.TrimLeft(exponent, "+-")) > maxExponentDigits
	if tooLong || !strings.ContainsAny(number, "0123456789") {
		return resource.Quantity{}, false
	}
	quantity, err := resource.ParseQuantity(text)
	return quantity, err == nil
}

// SameQuantity reports whether two values, text or numbers, are one amount.
func SameQuantity(a, b any) bool {
	x, okX := ParseQuantity(fmt.Sprint(a))
	y, okY := ParseQuantity(fmt.Sprint(b))
	return okX && okY && x.Cmp(y) == 0
}

// ResourceList returns amounts as Kubernetes holds them. One that does not parse is zero.
func ResourceList(cpu, memory string) corev1.ResourceList {
	cpuAmount, _ := ParseQuantity(cpu)
	memoryAmount, _ := ParseQuantity(memory)
	return corev1.ResourceList{corev1.ResourceCPU: cpuAmount, corev1.ResourceMemory: memoryAmount}
}

// QoS returns the class of a pod whose containers have these resources.
func QoS(containers ...corev1.ResourceRequirements) corev1.PodQOSClass {
	guaranteed := true
	anyAmount := false
	for _, container := range containers {
		for _, name := range []corev1.ResourceName{corev1.ResourceCPU, corev1.ResourceMemory} {
			limit := container.Limits[name]
			request, hasRequest := container.Requests[name]
			if !request.IsZero() || !limit.IsZero() {
				anyAmount = true
			}
			// A request that is left out defaults to the limit.
			if limit.IsZero() || (hasRequest && !request.Equal(limit)) {
				guaranteed = false
			}
		}
	}
	switch {
	case guaranteed:
		return corev1.PodQOSGuaranteed
	case anyAmount:
		return corev1.PodQOSBurstable
	}
	return corev1.PodQOSBestEffort
}
