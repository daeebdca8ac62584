package engine

import (
	"reflect"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// podDifference names the first field in which the pods of two ReplicaSets differ, or returns "". It ignores what
// a claim can change: the main container's CPU and memory, and the variables that are passed to the member.
func podDifference(a, b manifest.Object, passedVariables []string) string {
	shape := manifest.PodTemplate().Field("spec")
	// A field that this build does not know would be lost in the typed pod spec below.
	if unknown := shape.Check(manifest.PodSpec(a)); unknown != nil {
		return unknown.Sorted()[0].Path.String()
	}
	// Most pods are equal as they stand, and normalizing them is the costliest part of a plan.
	if idOf(a) == idOf(b) && reflect.DeepEqual(manifest.PodSpec(a), manifest.PodSpec(b)) {
		return ""
	}
	specA := normalizedPodSpec(a, passedVariables)
	specB := normalizedPodSpec(b, passedVariables)
	path := shape.Difference(specA, specB)
	if path == nil {
		return ""
	}
	return manifest.ByName(specA, path).String()
}

func idOf(replicaSet manifest.Object) string {
	return manifest.Text(replicaSet, "metadata", "labels", apis.LabelID)
}

// normalizedPodSpec returns a pod spec without the API server's defaults, and without what a claim can change.
func normalizedPodSpec(replicaSet manifest.Object, passedVariables []string) manifest.Object {
	spec := manifest.TypedPodSpec(replicaSet)
	spec.DeprecatedServiceAccount = ""
	spec.SchedulingGates = slices.DeleteFunc(spec.SchedulingGates, func(gate corev1.PodSchedulingGate) bool {
		return gate.Name == apis.SchedulingGate
	})
	// A claim switches a member's NetworkPolicy, and sees for itself that the new one holds.
	spec.InitContainers = slices.DeleteFunc(spec.InitContainers, func(container corev1.Container) bool {
		return container.Name == apis.FenceContainerName
	})
	id := idOf(replicaSet)
	for _, volume := range spec.Volumes {
		// Each sandbox has its own volume claims, and a member's go with its pod.
		source := volume.PersistentVolumeClaim
		if source != nil && source.ClaimName == apis.VolumeClaimName(volume.Name, id) {
			source.ClaimName = ""
		}
	}
	for _, containers := range [][]corev1.Container{spec.InitContainers, spec.Containers} {
		for i := range containers {
			containers[i].Image = manifest.CanonicalImage(containers[i].Image)
		}
	}
	if main := manifest.TypedMainContainer(spec); main != nil {
		passed := sets.New(passedVariables...)
		main.Env = slices.DeleteFunc(main.Env, func(variable corev1.EnvVar) bool {
			return variable.Name == apis.InitAwaitVariable || passed.Has(variable.Name)
		})
		for _, amounts := range []corev1.ResourceList{main.Resources.Requests, main.Resources.Limits} {
			delete(amounts, corev1.ResourceCPU)
			delete(amounts, corev1.ResourceMemory)
		}
	}
	plain, _ := runtime.DefaultUnstructuredConverter.ToUnstructured(spec) // An API type always converts.
	return manifest.Map(manifest.WithoutDefaults(manifest.Object{"spec": plain}), "spec")
}

// staleVariable names a variable that takes a label or annotation in which the two pods differ, or returns "".
func staleVariable(replicaSet, member manifest.Object) string {
	for _, container := range manifest.Items(manifest.PodSpec(replicaSet), "containers") {
		for _, variable := range manifest.Items(container, "env") {
			path := referencedMetadata(variable)
			if path != nil && manifest.Text(replicaSet, path...) != manifest.Text(member, path...) {
				return manifest.Text(variable, "name")
			}
		}
	}
	return ""
}

// referencedMetadata returns the path in a ReplicaSet of the label or annotation that a variable takes, or nil.
// The reference has the form metadata.labels['key'].
func referencedMetadata(variable manifest.Object) finding.Path {
	reference := manifest.Text(variable, "valueFrom", "fieldRef", "fieldPath")
	field, key, hasKey := strings.Cut(strings.TrimSuffix(reference, "']"), "['")
	if !hasKey {
		return nil
	}
	return finding.Path{"spec", "template", "metadata", strings.TrimPrefix(field, "metadata."), key}
}
