package manifest

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
)

// PodSpec returns a ReplicaSet's pod spec, or nil.
func PodSpec(rs Object) Object { return Map(rs, "spec", "template", "spec") }

// MainContainerName is the container that runs the sandbox's image.
const MainContainerName = "sandbox"

// MainContainer returns the container named "sandbox", or else the first, or nil.
func MainContainer(podSpec Object) Object {
	containers := Items(podSpec, "containers")
	if len(containers) == 0 {
		return nil
	}
	if main := Named(containers, MainContainerName); main != nil {
		return main
	}
	return containers[0]
}

// TypedPodSpec returns a copy of a ReplicaSet's pod spec, without the fields that this build does not know.
func TypedPodSpec(rs Object) *corev1.PodSpec {
	spec := &corev1.PodSpec{}
	toTyped(PodSpec(rs), spec)
	return spec
}

// TypedMainContainer is MainContainer for a typed spec.
func TypedMainContainer(spec *corev1.PodSpec) *corev1.Container {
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
	spec := PodSpec(rs)
	var all []corev1.ResourceRequirements
	for _, container := range append(Items(spec, "containers"), Items(spec, "initContainers")...) {
		var resources corev1.ResourceRequirements
		toTyped(Map(container, "resources"), &resources)
		all = append(all, resources)
	}
	return QoS(all...)
}

// toTyped converts an object whose shape was checked, and so cannot fail.
func toTyped[T any](o Object, typed *T) {
	_ = runtime.DefaultUnstructuredConverter.FromUnstructured(o, typed)
}
