package manifest

import (
	"strings"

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
