package engine

import (
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// difference names the first field in which two ReplicaSets' pods differ, beyond what a claim can
// change: the main container's CPU and memory, and the variables that go to startupCmd.
func difference(a, b manifest.Object, passed []string) string {
	shape := manifest.PodTemplate().Field("spec")
	// A field that this build does not know would vanish below.
	if unknown := shape.Check(manifest.PodSpec(a)); unknown != nil {
		return unknown.Sorted()[0].Path.String()
	}
	specA, specB := essence(a, passed), essence(b, passed)
	path := shape.Difference(specA, specB)
	if path == nil {
		return ""
	}
	return manifest.ByName(specA, path).String()
}

// essence returns a pod spec as it would be whether or not it has been through the API server.
func essence(rs manifest.Object, passed []string) manifest.Object {
	spec := manifest.TypedPodSpec(rs)
	spec.DeprecatedServiceAccount = ""
	spec.SchedulingGates = slices.DeleteFunc(spec.SchedulingGates, func(g corev1.PodSchedulingGate) bool { return g.Name == apis.SchedulingGate })
	for _, volume := range spec.Volumes {
		// Each has its own claims, and a member's go with its pod.
		if c := volume.PersistentVolumeClaim; c != nil && c.ClaimName == apis.VolumeClaimName(volume.Name, manifest.Text(rs, "metadata", "labels", apis.LabelID)) {
			c.ClaimName = ""
		}
	}
	if main := manifest.MainOf(spec); main != nil {
		main.Env = slices.DeleteFunc(main.Env, func(v corev1.EnvVar) bool { return slices.Contains(passed, v.Name) })
		for _, amounts := range []corev1.ResourceList{main.Resources.Requests, main.Resources.Limits} {
			delete(amounts, corev1.ResourceCPU)
			delete(amounts, corev1.ResourceMemory)
		}
	}
	plain, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(spec) // An API type always converts.
	return manifest.Map(manifest.WithoutDefaults(manifest.Object{"spec": plain}), "spec")
}

// staleVariable names a variable that takes a label or annotation in which the two pods differ, or returns "".
func staleVariable(rs, member manifest.Object) string {
	for _, container := range manifest.Items(manifest.PodSpec(rs), "containers") {
		for _, variable := range manifest.Items(container, "env") {
			field, key, keyed := strings.Cut(strings.TrimSuffix(manifest.Text(variable, "valueFrom", "fieldRef", "fieldPath"), "']"), "['")
			path := finding.Path{"spec", "template", "metadata", strings.TrimPrefix(field, "metadata."), key}
			if keyed && manifest.Text(rs, path...) != manifest.Text(member, path...) {
				return manifest.Text(variable, "name")
			}
		}
	}
	return ""
}
