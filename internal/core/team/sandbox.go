package team

import (
	"slices"

	corev1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"helm-sandbox/internal/core/finding"
)

// ruleNeedsLimit is the rule that refuses a pod which a quota cannot count.
const ruleNeedsLimit = "quota-needs-limit"

// podResources are those that a pod's limits count against. Kubernetes has the same names for them.
var podResources = []Resource{CPU, Memory}

// PodLimits adds up a pod's limits of CPU and memory, as a ResourceQuota does.
func PodLimits(spec *corev1.PodSpec) corev1.ResourceList {
	all := resourcehelper.PodLimits(&corev1.Pod{Spec: *spec}, resourcehelper.PodResourcesOptions{})
	return corev1.ResourceList{corev1.ResourceCPU: *all.Cpu(), corev1.ResourceMemory: *all.Memory()}
}

// SandboxUse returns what a sandbox with some number of pods counts against its team's quota.
func SandboxUse(spec *corev1.PodSpec, pods int64) Amounts {
	limits := PodLimits(spec)
	use := Amounts{Sandboxes: 1}
	for _, r := range podResources {
		total := limits[corev1.ResourceName(r)].DeepCopy()
		total.Mul(pods) // It keeps its precision past the range of an int64.
		use[r] = r.Amount(total)
	}
	return use
}

// ResumeUse returns what the resume of a stored sandbox adds. The sandbox itself has counted all along.
func ResumeUse(spec *corev1.PodSpec) Amounts {
	return SandboxUse(spec, 1).GrowthFrom(SandboxUse(spec, 0))
}

// CheckLimitsAreSet refuses a pod that has no limit of something that the quota limits. It would count as nothing,
// and could take the whole node.
func (q Quota) CheckLimitsAreSet(team string, spec *corev1.PodSpec) finding.List {
	const message = "container %s has no %s limit, so the quota of team %s cannot count it"
	var findings finding.List
	for _, r := range podResources {
		if _, isLimited := q[r]; !isLimited || hasLimit(spec.Resources, r) {
			continue
		}
		for _, container := range slices.Concat(spec.InitContainers, spec.Containers) {
			if !hasLimit(&container.Resources, r) {
				f := finding.Errorf(ruleNeedsLimit, message, finding.Quote(container.Name), r, finding.Quote(team))
				findings = append(findings, f.Hintf("set its resources.limits.%s above 0", r))
			}
		}
	}
	return findings
}

// hasLimit is false for a limit of zero too, which Kubernetes takes as none.
func hasLimit(resources *corev1.ResourceRequirements, r Resource) bool {
	if resources == nil {
		return false
	}
	limit := resources.Limits[corev1.ResourceName(r)]
	return limit.Sign() > 0
}
