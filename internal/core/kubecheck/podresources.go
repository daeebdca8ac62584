package kubecheck

import (
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"helm-sandbox/internal/core/finding"
)

func (c *checker) overhead(path finding.Path, spec *corev1.PodSpec) {
	if len(spec.Overhead) > 0 && spec.RuntimeClassName == nil {
		c.refuse(path, "cannot be set without a RuntimeClass", "remove it; Kubernetes copies it from the RuntimeClass")
	}
	c.amounts(path, rounded(spec.Overhead), containerResourceHint)
	c.hugePagesNotAlone(path, resourceNames(spec.Overhead))
}

// podResourceHint is containerResourceHint for the resources of a whole pod.
func podResourceHint(name corev1.ResourceName) string {
	if name == corev1.ResourceCPU || name == corev1.ResourceMemory || isHugePages(name) {
		return containerResourceHint(name)
	}
	return "use cpu, memory or hugepages-SIZE, or move it to a container"
}

// podResources checks the resources of a whole pod, and that its containers fit in them.
func (c *checker) podResources(specPath finding.Path, spec *corev1.PodSpec) {
	if spec.Resources == nil {
		return
	}
	path := specPath.Child("resources")
	if len(spec.Resources.Claims) > 0 {
		c.refuse(path.Child("claims"), "cannot be set for a whole pod", "move it to a container's resources")
	}
	c.resources(path, spec.Resources, podResourceHint)

	pod := withDefaultResources(spec)
	limits := rounded(spec.Resources.Limits)
	totalRequests := resourcehelper.AggregateContainerRequests(pod, resourcehelper.PodResourcesOptions{})
	c.covers(path.Child("requests"), rounded(spec.Resources.Requests), totalRequests, "the containers' requests")
	c.covers(path.Child("limits"), limits, totalRequests, "the containers' requests")
	for _, container := range pod.Spec.Containers {
		c.covers(path.Child("limits"), limits, container.Resources.Limits, "the limit of "+finding.Quote(container.Name))
	}
}

// covers demands that each amount in a list is no less than what is needed.
func (c *checker) covers(path finding.Path, list, needed corev1.ResourceList, what string) {
	for _, name := range resourceNames(list) {
		need := needed[name]
		if need.Cmp(list[name]) > 0 {
			c.refuse(path.Child(string(name)), "is less than "+what, fmt.Sprintf("the nearest legal value is %s", &need))
		}
	}
}

// withDefaultResources returns a pod in which each container's missing requests equal its limits.
func withDefaultResources(spec *corev1.PodSpec) *corev1.Pod {
	pod := &corev1.Pod{Spec: *spec.DeepCopy()}
	for _, container := range allContainers(nil, &pod.Spec) {
		requests := rounded(container.Resources.Limits)
		maps.Copy(requests, rounded(container.Resources.Requests))
		container.Resources.Requests = requests
		container.Resources.Limits = rounded(container.Resources.Limits)
	}
	return pod
}
