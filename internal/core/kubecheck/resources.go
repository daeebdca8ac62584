package kubecheck

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

var containerResources = []string{"cpu", "memory", "ephemeral-storage"}

// containerResourceHint says how to correct a name that a container's resource cannot have. It is "" for a legal name.
func containerResourceHint(name corev1.ResourceName) string {
	text := string(name)
	switch {
	case slices.Contains(containerResources, text):
		return ""
	case !strings.Contains(text, "/") && !isHugePages(name):
		if _, likely := finding.Nearest(text, containerResources); likely {
			return finding.Suggest(text, containerResources)
		}
		return "use cpu, memory, ephemeral-storage, hugepages-SIZE, or a name with a domain, such as nvidia.com/gpu"
	case len(labelKey.faults(text)) > 0:
		return labelKey.hint(text)
	case isExtended(name) && strings.HasPrefix(text, corev1.DefaultResourceRequestsPrefix):
		return "use a domain that does not start with " + finding.Quote(corev1.DefaultResourceRequestsPrefix)
	}
	return ""
}

func isHugePages(name corev1.ResourceName) bool {
	return strings.HasPrefix(string(name), corev1.ResourceHugePagesPrefix)
}

// isExtended reports whether a resource is defined outside Kubernetes, as a GPU is.
func isExtended(name corev1.ResourceName) bool {
	return strings.Contains(string(name), "/") && !strings.Contains(string(name), corev1.ResourceDefaultNamespacePrefix)
}

func resourceNames(list corev1.ResourceList) []corev1.ResourceName {
	return slices.Sorted(maps.Keys(list))
}

// rounded returns a copy of a list as the server stores it, in whole thousandths.
func rounded(list corev1.ResourceList) corev1.ResourceList {
	stored := make(corev1.ResourceList, len(list))
	for name, amount := range list {
		amount = amount.DeepCopy()
		amount.RoundUp(resource.Milli)
		stored[name] = amount
	}
	return stored
}

// resources checks requests and limits. The function nameHint judges the resources' names.
func (c *checker) resources(
	path finding.Path, resources *corev1.ResourceRequirements, nameHint func(corev1.ResourceName) string,
) {
	limits := rounded(resources.Limits)
	requests := rounded(resources.Requests)
	c.amounts(path.Child("limits"), limits, nameHint)
	c.amounts(path.Child("requests"), requests, nameHint)
	for _, name := range resourceNames(requests) {
		c.requestFitsLimit(path.Child("requests", string(name)), name, requests[name], limits)
	}
	c.hugePagesNotAlone(path, slices.Concat(resourceNames(limits), resourceNames(requests)))
}

func (c *checker) amounts(path finding.Path, list corev1.ResourceList, nameHint func(corev1.ResourceName) string) {
	for _, name := range resourceNames(list) {
		at := path.Child(string(name))
		amount := list[name]
		hint := nameHint(name)
		switch {
		case hint != "":
			c.refuse(at, "is not a resource that can be set here", hint)
		case amount.Sign() < 0:
			c.refuse(at, "cannot be negative", "the nearest legal value is 0")
		case isExtended(name) && amount.MilliValue()%1000 != 0:
			c.refuse(at, "must be a whole number", fmt.Sprintf("the next legal value is %d", amount.Value()))
		case isHugePages(name):
			c.wholePages(at, name, amount)
		}
	}
}

func (c *checker) wholePages(path finding.Path, name corev1.ResourceName, amount resource.Quantity) {
	size, ok := manifest.ParseQuantity(strings.TrimPrefix(string(name), corev1.ResourceHugePagesPrefix))
	if !ok || size.Value() <= 0 || size.MilliValue()%1000 != 0 {
		c.refuse(path, "names no page size", "write a name such as hugepages-2Mi")
		return
	}
	if rest := amount.Value() % size.Value(); rest != 0 {
		next := resource.NewQuantity(amount.Value()-rest+size.Value(), resource.BinarySI)
		c.refuse(path, "must be a whole number of pages", "the next legal value is "+next.String())
	}
}

func (c *checker) requestFitsLimit(
	path finding.Path, name corev1.ResourceName, request resource.Quantity, limits corev1.ResourceList,
) {
	limit, hasLimit := limits[name]
	cannotOvercommit := isExtended(name) || isHugePages(name)
	switch {
	case cannotOvercommit && (!hasLimit || !request.Equal(limit)):
		c.refuse(path, "needs a limit of the same amount",
			fmt.Sprintf("set %s to %s under limits", finding.Quote(string(name)), &request))
	case hasLimit && request.Cmp(limit) > 0:
		c.refuse(path, fmt.Sprintf("is %s, which is above its limit", &request),
			fmt.Sprintf("lower it to %s, or raise the limit", &limit))
	}
}

func (c *checker) hugePagesNotAlone(path finding.Path, names []corev1.ResourceName) {
	hasCompute := slices.Contains(names, corev1.ResourceCPU) || slices.Contains(names, corev1.ResourceMemory)
	if slices.ContainsFunc(names, isHugePages) && !hasCompute {
		c.refuse(path, "has huge pages, but neither cpu nor memory", "add an amount of cpu or memory")
	}
}
