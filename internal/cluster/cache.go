package cluster

import (
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/sandbox"
)

// CacheOptions selects sandboxes and their pods in some namespaces, or in all, and keeps only what is read of them.
func CacheOptions(namespaces []string) cache.Options {
	ours, _ := labels.Parse(sandbox.LabelID) // A key alone is a selector.
	options := cache.Options{
		DefaultUnsafeDisableDeepCopy: new(true), ReaderFailOnMissingInformer: true,
		ByObject: map[client.Object]cache.ByObject{
			&appsv1.ReplicaSet{}: {Label: ours, Transform: slim},
			&corev1.Pod{}:        {Label: ours, Transform: slim},
		},
	}
	if len(namespaces) > 0 {
		options.DefaultNamespaces = map[string]cache.Config{}
	}
	for _, namespace := range namespaces {
		options.DefaultNamespaces[namespace] = cache.Config{}
	}
	return options
}

func slim(object any) (any, error) {
	switch o := object.(type) {
	case *appsv1.ReplicaSet:
		o.ManagedFields = nil
		delete(o.Annotations, corev1.LastAppliedConfigAnnotation)
		// A claim compares the whole of a waiting sandbox's pod with the pool's.
		if !Gated(&o.Spec.Template.Spec) {
			o.Spec.Template.Spec = slimSpec(&o.Spec.Template.Spec)
		}
	case *corev1.Pod:
		o.ManagedFields, o.Spec = nil, slimSpec(&o.Spec)
		s := o.Status
		o.Status = corev1.PodStatus{
			Phase: s.Phase, PodIP: s.PodIP, ContainerStatuses: s.ContainerStatuses, InitContainerStatuses: s.InitContainerStatuses,
			Conditions: slices.Clone(slices.DeleteFunc(s.Conditions, func(c corev1.PodCondition) bool {
				return c.Type != corev1.PodReady && c.Message == "" && c.Reason == ""
			})),
		}
		for i, c := range s.ContainerStatuses {
			s.ContainerStatuses[i] = corev1.ContainerStatus{
				Name: c.Name, ContainerID: c.ContainerID, State: c.State, RestartCount: c.RestartCount, Resources: c.Resources, Ready: c.Ready, Started: c.Started,
			}
		}
	}
	return object, nil
}

func slimSpec(spec *corev1.PodSpec) corev1.PodSpec {
	containers := make([]corev1.Container, len(spec.Containers))
	for i := range containers {
		containers[i] = corev1.Container{Name: spec.Containers[i].Name, Resources: spec.Containers[i].Resources}
	}
	return corev1.PodSpec{Containers: containers, NodeName: spec.NodeName, HostNetwork: spec.HostNetwork, SchedulingGates: spec.SchedulingGates}
}
