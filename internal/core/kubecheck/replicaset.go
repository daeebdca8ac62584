package kubecheck

import (
	"maps"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/finding"
)

var (
	// namePrefix is the start of a name, so it may end in a hyphen.
	namePrefix = format{
		func(name string) []string { return apivalidation.NameIsDNSSubdomain(name, true) }, dnsSubdomain.advice}

	builtInFinalizers = []string{
		string(corev1.FinalizerKubernetes), metav1.FinalizerOrphanDependents, metav1.FinalizerDeleteDependents,
	}
)

func (c *checker) replicaSet(rs *appsv1.ReplicaSet) {
	c.objectMetadata(finding.Path{"metadata"}, &rs.ObjectMeta)
	c.atLeast(finding.Path{"spec", "replicas"}, int64(valueOf(rs.Spec.Replicas)), 0)
	c.atLeast(finding.Path{"spec", "minReadySeconds"}, int64(rs.Spec.MinReadySeconds), 0)

	// Of its template's metadata, a pod gets only the labels, annotations and finalizers.
	template := &rs.Spec.Template
	c.annotationKeys(podMetadataPath.Child("annotations"), template.Annotations)
	c.finalizers(podMetadataPath.Child("finalizers"), template.Finalizers)
	c.podAnnotations(podMetadataPath.Child("annotations"), template)

	c.pod(podSpecPath, &template.Spec)
	c.volumes(podSpecPath, &template.Spec)
	c.scheduling(podSpecPath, template)
}

// objectMetadata checks all but the labels. The name and the namespace may be left for the caller to fill in.
func (c *checker) objectMetadata(path finding.Path, metadata *metav1.ObjectMeta) {
	c.optionalText(path.Child("name"), metadata.Name, dnsSubdomain)
	c.optionalText(path.Child("generateName"), metadata.GenerateName, namePrefix)
	c.optionalText(path.Child("namespace"), metadata.Namespace, dnsLabel)
	c.annotationKeys(path.Child("annotations"), metadata.Annotations)
	c.finalizers(path.Child("finalizers"), metadata.Finalizers)
	c.fieldErrors(path.Child("ownerReferences"), apivalidation.ValidateOwnerReferences(metadata.OwnerReferences, nil),
		"give each owner an apiVersion, a kind, a name and a uid, and make at most one the controller")
}

func (c *checker) annotationKeys(path finding.Path, annotations map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(annotations)) {
		if len(annotationKey.faults(key)) > 0 {
			c.refuse(path.Child(key), "is not a legal key", annotationKey.hint(key))
		}
	}
}

func (c *checker) finalizers(path finding.Path, finalizers []string) {
	for i, name := range finalizers {
		if !strings.Contains(name, "/") && !slices.Contains(builtInFinalizers, name) {
			c.invalid(item(path, i), name, "put a domain before it, as in example.com/cleanup")
		}
		c.text(item(path, i), name, labelKey)
	}
	c.atMostOne(path, choices{
		metav1.FinalizerOrphanDependents: slices.Contains(finalizers, metav1.FinalizerOrphanDependents),
		metav1.FinalizerDeleteDependents: slices.Contains(finalizers, metav1.FinalizerDeleteDependents),
	})
}
