package manifest

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

// TypedPodSpec returns a copy of a ReplicaSet's pod spec, less the fields that this build does not know.
func TypedPodSpec(rs Object) *corev1.PodSpec {
	spec := &corev1.PodSpec{}
	_ = runtime.DefaultUnstructuredConverter.FromUnstructured(PodSpec(rs), spec) // Its shape was checked.
	return spec
}

// MainOf is MainContainer for a typed spec.
func MainOf(spec *corev1.PodSpec) *corev1.Container {
	for i := range spec.Containers {
		if spec.Containers[i].Name == MainContainerName {
			return &spec.Containers[i]
		}
	}
	if len(spec.Containers) == 0 {
		return nil
	}
	return &spec.Containers[0]
}

// PodQoS returns the class of a ReplicaSet's pods.
func PodQoS(rs Object) corev1.PodQOSClass {
	var all []corev1.ResourceRequirements
	for _, container := range append(Items(PodSpec(rs), "containers"), Items(PodSpec(rs), "initContainers")...) {
		var r corev1.ResourceRequirements
		_ = runtime.DefaultUnstructuredConverter.FromUnstructured(Map(container, "resources"), &r) // Its shape was checked.
		all = append(all, r)
	}
	return QoS(all...)
}
