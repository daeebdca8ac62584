package kubecheck

import (
	"iter"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// allContainers yields the init containers and then the others, with their paths.
func allContainers(path finding.Path, spec *corev1.PodSpec) iter.Seq2[finding.Path, *corev1.Container] {
	return func(yield func(finding.Path, *corev1.Container) bool) {
		for i := range spec.InitContainers {
			if !yield(item(path.Child("initContainers"), i), &spec.InitContainers[i]) {
				return
			}
		}
		for i := range spec.Containers {
			if !yield(item(path.Child("containers"), i), &spec.Containers[i]) {
				return
			}
		}
	}
}

// containerNamed returns a container of either kind, or nil.
func containerNamed(spec *corev1.PodSpec, name string) *corev1.Container {
	for _, container := range allContainers(nil, spec) {
		if container.Name == name {
			return container
		}
	}
	return nil
}

// container checks what both kinds of container have. Their restartPolicy and its rules are behind a feature gate.
func (c *checker) container(path finding.Path, container *corev1.Container, spec *corev1.PodSpec) {
	if strings.TrimSpace(container.Image) != container.Image {
		c.invalid(path.Child("image"), container.Image, "remove the white space around it")
	}
	c.containerPorts(path.Child("ports"), container.Ports)
	c.env(path.Child("env"), container.Env)
	c.envFrom(path.Child("envFrom"), container.EnvFrom)
	c.mounts(path.Child("volumeMounts"), container)
	c.devices(path.Child("volumeDevices"), container, spec)
	c.resources(path.Child("resources"), &container.Resources, containerResourceHint)
	c.claimReferences(path.Child("resources", "claims"), container.Resources.Claims, spec.ResourceClaims)
	c.resizePolicy(path.Child("resizePolicy"), container.ResizePolicy)
	c.probes(path, container)
	c.lifecycle(path.Child("lifecycle"), container.Lifecycle, spec)
	c.containerSecurityContext(path.Child("securityContext"), container.SecurityContext, spec)
}

// initContainer refuses what only a sidecar may have.
func (c *checker) initContainer(path finding.Path, container *corev1.Container) {
	if valueOf(container.RestartPolicy) == corev1.ContainerRestartPolicyAlways {
		return
	}
	// The server drops stopSignal, and with it a lifecycle that holds nothing else.
	lifecycle := valueOf(container.Lifecycle)
	isDropped := lifecycle.StopSignal != nil && lifecycle.PostStart == nil && lifecycle.PreStop == nil
	set := choices{
		"lifecycle":      container.Lifecycle != nil && !isDropped,
		"livenessProbe":  container.LivenessProbe != nil,
		"readinessProbe": container.ReadinessProbe != nil,
		"startupProbe":   container.StartupProbe != nil,
	}
	for _, name := range set.names() {
		c.refuse(path.Child(name), "cannot be set in an init container that runs once",
			"remove it, or make the container a sidecar with 'restartPolicy: Always'")
	}
}

func (c *checker) resizePolicy(path finding.Path, policies []corev1.ContainerResizePolicy) {
	names := map[string]bool{}
	for i, policy := range policies {
		namePath := item(path, i).Child("resourceName")
		c.enum(namePath, string(policy.ResourceName), string(corev1.ResourceCPU), string(corev1.ResourceMemory))
		c.unique(namePath, string(policy.ResourceName), names)
	}
}
