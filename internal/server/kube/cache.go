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
	"helm-sandbox/internal/core/team"
)

// CacheOptions selects sandboxes, members, their pods and their NetworkPolicies in the given namespaces, or in all
// if none is given, and all namespaces and nodes. The cache keeps only the fields that the server reads.
func CacheOptions(namespaces []string) cache.Options {
	options := cache.Options{
		DefaultUnsafeDisableDeepCopy: new(true),
		ReaderFailOnMissingInformer:  true,
		NewInformer:                  newPagedInformer,
		ByObject: map[client.Object]cache.ByObject{
			&appsv1.ReplicaSet{}:          {Label: hasLabel(apis.LabelID), Transform: trim},
			&corev1.Pod{}:                 {Label: hasLabel(apis.LabelID), Transform: trim},
			&networkingv1.NetworkPolicy{}: {Label: hasLabel(apis.LabelNetwork)},
			&corev1.Namespace{}:           {Transform: trim},
			&corev1.Node{}:                {Transform: trim},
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

func hasLabel(key string) labels.Selector {
	selector, _ := labels.Parse(key) // A label's key alone is a valid selector.
	return selector
}

// trim removes, in place, the fields that the server never reads.
func trim(object any) (any, error) {
	switch typed := object.(type) {
	case *appsv1.ReplicaSet:
		trimReplicaSet(typed)
	case *corev1.Pod:
		trimPod(typed)
	case *corev1.Node:
		trimNode(typed)
	case *corev1.Namespace:
		typed.ManagedFields = nil
		typed.Annotations = nil
	}
	return object, nil
}

func trimReplicaSet(rs *appsv1.ReplicaSet) {
	rs.ManagedFields = nil
	delete(rs.Annotations, corev1.LastAppliedConfigAnnotation)

	template := &rs.Spec.Template
	// A claim compares the whole pod of a gated sandbox with the pool's.
	if IsGated(&template.Spec) {
		return
	}
	// A team's quota counts the limits of all containers. The pod's own limits keep that sum.
	var sum *corev1.ResourceRequirements
	if rs.Annotations[apis.AnnotationTeam] != "" {
		sum = &corev1.ResourceRequirements{Limits: team.PodLimits(&template.Spec)}
	}
	tolerations := template.Spec.Tolerations
	template.Spec = trimmedPodSpec(&template.Spec)
	template.Spec.Resources = sum

	// A claim reads a member's selector, and its pod's labels, annotations and tolerations.
	if rs.Annotations[apis.AnnotationPool] != "" {
		template.Spec.Tolerations = tolerations
		return
	}
	rs.Spec.Selector = nil
	template.ObjectMeta = metav1.ObjectMeta{}
	if rs.Annotations[apis.AnnotationResized] == "" {
		template.Spec.Containers = nil
	}
}

func trimPod(pod *corev1.Pod) {
	network := pod.Labels[apis.LabelNetwork]
	pod.Labels = nil
	if network != "" {
		pod.Labels = map[string]string{apis.LabelNetwork: network}
	}
	pod.ManagedFields = nil
	pod.Spec = trimmedPodSpec(&pod.Spec)

	// Only a claim waits until a size is in force.
	keepResources := pod.Annotations[apis.AnnotationPool] != ""
	trimContainerStatuses(pod.Status.ContainerStatuses, keepResources)
	trimContainerStatuses(pod.Status.InitContainerStatuses, keepResources)
	pod.Status = corev1.PodStatus{
		Phase:                 pod.Status.Phase,
		PodIP:                 pod.Status.PodIP,
		PodIPs:                pod.Status.PodIPs,
		StartTime:             pod.Status.StartTime,
		Conditions:            trimmedConditions(pod.Status.Conditions),
		ContainerStatuses:     pod.Status.ContainerStatuses,
		InitContainerStatuses: pod.Status.InitContainerStatuses,
	}
}

// trimmedConditions returns the Ready condition, and those that explain a problem.
func trimmedConditions(conditions []corev1.PodCondition) []corev1.PodCondition {
	var kept []corev1.PodCondition
	for _, condition := range conditions {
		if condition.Type == corev1.PodReady || condition.Reason != "" {
			kept = append(kept, condition)
		}
	}
	return kept
}

func trimContainerStatuses(statuses []corev1.ContainerStatus, keepResources bool) {
	for i, status := range statuses {
		statuses[i] = corev1.ContainerStatus{
			Name:         status.Name,
			ContainerID:  status.ContainerID,
			ImageID:      status.ImageID,
			State:        status.State,
			RestartCount: status.RestartCount,
			Started:      status.Started,
			Ready:        status.Ready,
		}
		if keepResources {
			statuses[i].Resources = status.Resources
		}
	}
}

// trimmedPodSpec keeps the containers' sizes, the volumes that have a volume claim, and the pod's placement.
func trimmedPodSpec(spec *corev1.PodSpec) corev1.PodSpec {
	containers := make([]corev1.Container, len(spec.Containers))
	for i := range containers {
		containers[i] = corev1.Container{Name: spec.Containers[i].Name, Resources: spec.Containers[i].Resources}
	}
	var volumes []corev1.Volume
	for _, volume := range spec.Volumes {
		if volume.PersistentVolumeClaim != nil {
			volumes = append(volumes, volume)
		}
	}
	return corev1.PodSpec{
		Containers:      containers,
		Volumes:         volumes,
		NodeName:        spec.NodeName,
		HostNetwork:     spec.HostNetwork,
		SchedulingGates: spec.SchedulingGates,
	}
}
