package kube

import (
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// CacheOptions selects sandboxes and their pods in some namespaces, or in all, and keeps only what is read of them.
func CacheOptions(namespaces []string) cache.Options {
	ours, _ := labels.Parse(apis.LabelID) // A key alone is a selector.
	fenced, _ := labels.Parse(apis.LabelNetwork)
	options := cache.Options{
		DefaultUnsafeDisableDeepCopy: new(true), ReaderFailOnMissingInformer: true, NewInformer: pagedInformer,
		ByObject: map[client.Object]cache.ByObject{
			&appsv1.ReplicaSet{}:          {Label: ours, Transform: slim},
			&corev1.Pod{}:                 {Label: ours, Transform: slim},
			&networkingv1.NetworkPolicy{}: {Label: fenced},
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
		slimReplicaSet(o)
	case *corev1.Pod:
		slimPod(o)
	}
	return object, nil
}

func slimReplicaSet(rs *appsv1.ReplicaSet) {
	rs.ManagedFields = nil
	delete(rs.Annotations, corev1.LastAppliedConfigAnnotation)
	// A claim compares the whole of a waiting sandbox's pod with the pool's.
	if IsGated(&rs.Spec.Template.Spec) {
		return
	}
	if rs.Spec.Template.Spec = slimSpec(&rs.Spec.Template.Spec); rs.Annotations[apis.AnnotationPool] != "" {
		return
	}
	rs.Spec.Selector, rs.Spec.Template.ObjectMeta = nil, metav1.ObjectMeta{}
	if rs.Annotations[apis.AnnotationResized] == "" {
		rs.Spec.Template.Spec.Containers = nil
	}
}

func slimPod(pod *corev1.Pod) {
	status, network := pod.Status, pod.Labels[apis.LabelNetwork]
	if pod.ManagedFields, pod.Labels, pod.Spec = nil, nil, slimSpec(&pod.Spec); network != "" {
		pod.Labels = map[string]string{apis.LabelNetwork: network}
	}
	pod.Status = corev1.PodStatus{Phase: status.Phase, PodIP: status.PodIP, ContainerStatuses: status.ContainerStatuses, InitContainerStatuses: status.InitContainerStatuses}
	for _, c := range status.Conditions {
		if c.Type == corev1.PodReady || c.Reason != "" {
			pod.Status.Conditions = append(pod.Status.Conditions, c)
		}
	}
	for _, statuses := range [][]corev1.ContainerStatus{status.ContainerStatuses, status.InitContainerStatuses} {
		for i, c := range statuses {
			statuses[i] = corev1.ContainerStatus{Name: c.Name, ContainerID: c.ContainerID, State: c.State, RestartCount: c.RestartCount, Started: c.Started}
			// Only a claim waits for a size to be in force.
			if pod.Annotations[apis.AnnotationPool] != "" {
				statuses[i].Resources = c.Resources
			}
		}
	}
}

func slimSpec(spec *corev1.PodSpec) corev1.PodSpec {
	containers := make([]corev1.Container, len(spec.Containers))
	for i := range containers {
		containers[i] = corev1.Container{Name: spec.Containers[i].Name, Resources: spec.Containers[i].Resources}
	}
	var claims []corev1.Volume
	for _, volume := range spec.Volumes {
		if volume.PersistentVolumeClaim != nil {
			claims = append(claims, volume)
		}
	}
	return corev1.PodSpec{Containers: containers, Volumes: claims, NodeName: spec.NodeName, HostNetwork: spec.HostNetwork, SchedulingGates: spec.SchedulingGates}
}
