package kubecheck

import (
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

var (
	exposedResources = []string{
		"limits.cpu", "limits.memory", "limits.ephemeral-storage",
		"requests.cpu", "requests.memory", "requests.ephemeral-storage",
	}
	cpuDivisors  = []string{"1m", "1"}
	byteDivisors = []string{"1", "1k", "1M", "1G", "1T", "1P", "1E", "1Ki", "1Mi", "1Gi", "1Ti", "1Pi", "1Ei"}
)

// fieldRef checks a reference to a field of the pod: one of the legal fields, or a single label or annotation.
func (c *checker) fieldRef(path finding.Path, ref *corev1.ObjectFieldSelector, legal []string) {
	if ref.APIVersion != "" {
		c.enum(path.Child("apiVersion"), ref.APIVersion, "v1")
	}
	path = path.Child("fieldPath")
	opened, isClosed := strings.CutSuffix(ref.FieldPath, "']")
	parent, key, hasKey := strings.Cut(opened, "['")
	switch {
	case isClosed && hasKey && parent == "metadata.labels":
		c.text(path, key, labelKey)
	case isClosed && hasKey && parent == "metadata.annotations":
		c.text(path, key, annotationKey)
	case ref.FieldPath == "spec.host": // The server still reads this old name.
		c.enum(path, "spec.nodeName", legal...)
	default:
		c.enum(path, ref.FieldPath, legal...)
	}
}

// resourceFieldRef checks a reference to a container's request or limit, apart from the container's name.
func (c *checker) resourceFieldRef(path finding.Path, ref *corev1.ResourceFieldSelector) {
	if !strings.HasPrefix(ref.Resource, "limits.hugepages-") && !strings.HasPrefix(ref.Resource, "requests.hugepages-") {
		c.enum(path.Child("resource"), ref.Resource, exposedResources...)
	}
	switch {
	case ref.Divisor.IsZero():
	case ref.Resource == "limits.cpu", ref.Resource == "requests.cpu":
		c.enum(path.Child("divisor"), ref.Divisor.String(), cpuDivisors...)
	default:
		c.enum(path.Child("divisor"), ref.Divisor.String(), byteDivisors...)
	}
}
