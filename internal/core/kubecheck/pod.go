package kubecheck

import (
	"cmp"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

// pod checks a pod's spec, apart from its volumes and its scheduling.
func (c *checker) pod(path finding.Path, spec *corev1.PodSpec) {
	c.forbiddenFields(path, choices{
		"activeDeadlineSeconds": spec.ActiveDeadlineSeconds != nil,
		"ephemeralContainers":   len(spec.EphemeralContainers) > 0,
	}, "in a ReplicaSet")
	c.podNames(path, spec)
	c.podGates(path, spec)
	c.dns(path, spec)
	c.hostNamespaces(path, spec)
	c.hostPorts(path, spec)
	c.operatingSystem(path, spec)
	c.podSecurityContext(path.Child("securityContext"), spec)
	c.podResourceClaims(path.Child("resourceClaims"), spec.ResourceClaims)
	c.overhead(path.Child("overhead"), spec)
	c.podResources(path, spec)
	for containerPath, container := range allContainers(path, spec) {
		c.container(containerPath, container, spec)
	}
	for i := range spec.InitContainers {
		c.initContainer(item(path.Child("initContainers"), i), &spec.InitContainers[i])
	}
}

func (c *checker) podNames(path finding.Path, spec *corev1.PodSpec) {
	c.optionalText(path.Child("hostname"), spec.Hostname, dnsLabel)
	c.optionalText(path.Child("subdomain"), spec.Subdomain, dnsLabel)
	c.optionalText(path.Child("nodeName"), spec.NodeName, dnsSubdomain)
	c.optionalText(path.Child("priorityClassName"), spec.PriorityClassName, dnsSubdomain)
	if spec.RuntimeClassName != nil {
		c.text(path.Child("runtimeClassName"), *spec.RuntimeClassName, dnsSubdomain)
	}
	// The older field counts only if the newer one is empty.
	accountField := "serviceAccountName"
	if spec.ServiceAccountName == "" {
		accountField = "serviceAccount"
	}
	account := cmp.Or(spec.ServiceAccountName, spec.DeprecatedServiceAccount)
	c.optionalText(path.Child(accountField), account, dnsSubdomain)
}

func (c *checker) podGates(path finding.Path, spec *corev1.PodSpec) {
	for i, gate := range spec.ReadinessGates {
		c.text(item(path.Child("readinessGates"), i).Child("conditionType"), string(gate.ConditionType), labelKey)
	}
	names := map[string]bool{}
	for i, gate := range spec.SchedulingGates {
		namePath := item(path.Child("schedulingGates"), i).Child("name")
		c.text(namePath, gate.Name, labelKey)
		c.unique(namePath, gate.Name, names)
	}
	if spec.NodeName != "" && len(spec.SchedulingGates) > 0 {
		c.forbidden(path.Child("nodeName"), "together with schedulingGates")
	}
}

func (c *checker) hostNamespaces(path finding.Path, spec *corev1.PodSpec) {
	if spec.HostPID && valueOf(spec.ShareProcessNamespace) {
		c.forbidden(path.Child("shareProcessNamespace"), "together with hostPID")
	}
	if hasOwnUsers(spec) {
		shared := choices{"hostNetwork": spec.HostNetwork, "hostPID": spec.HostPID, "hostIPC": spec.HostIPC}
		c.forbiddenFields(path, shared, "when hostUsers is false")
	}
}

// hasOwnUsers reports whether a pod runs in a user namespace of its own.
func hasOwnUsers(spec *corev1.PodSpec) bool { return spec.HostUsers != nil && !*spec.HostUsers }
