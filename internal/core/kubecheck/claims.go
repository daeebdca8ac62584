package kubecheck

import (
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/finding"
)

const claimKind = "PersistentVolumeClaim"

// volumeClaim checks a PersistentVolumeClaim.
func (c *checker) volumeClaim(claim *corev1.PersistentVolumeClaim) {
	c.optionalText(finding.Path{"metadata", "name"}, claim.Name, dnsSubdomain)
	c.claimMetadata(finding.Path{"metadata"}, &claim.ObjectMeta)
	c.claimSpec(finding.Path{"spec"}, withoutIgnoredSources(claim.Spec))
}

// withoutIgnoredSources drops the data sources that the server drops from a claim, though not from a pod's template
// for one: a source in another namespace, and a lone dataSource that is neither a claim nor a snapshot.
func withoutIgnoredSources(spec corev1.PersistentVolumeClaimSpec) *corev1.PersistentVolumeClaimSpec {
	if spec.DataSourceRef != nil && valueOf(spec.DataSourceRef.Namespace) != "" {
		spec.DataSourceRef = nil
	}
	if spec.DataSource == nil || spec.DataSourceRef != nil {
		return &spec
	}
	switch (metav1.GroupKind{Group: valueOf(spec.DataSource.APIGroup), Kind: spec.DataSource.Kind}) {
	case metav1.GroupKind{Kind: claimKind}, metav1.GroupKind{Group: "snapshot.storage.k8s.io", Kind: "VolumeSnapshot"}:
	default:
		spec.DataSource = nil
	}
	return &spec
}

// claimTemplate checks the claim of an ephemeral volume.
func (c *checker) claimTemplate(path finding.Path, template *corev1.PersistentVolumeClaimTemplate) {
	if template == nil {
		c.missing(path)
		return
	}
	others := setFields(template.ObjectMeta)
	delete(others, "labels")
	delete(others, "annotations")
	c.forbiddenFields(path.Child("metadata"), others, "in an ephemeral volume")
	c.claimMetadata(path.Child("metadata"), &template.ObjectMeta)
	c.claimSpec(path.Child("spec"), &template.Spec)
}

func (c *checker) claimMetadata(path finding.Path, metadata *metav1.ObjectMeta) {
	c.labelMap(path.Child("labels"), metadata.Labels)
	for _, key := range slices.Sorted(maps.Keys(metadata.Annotations)) {
		c.text(path.Child("annotations", key), key, annotationKey)
	}
	if apivalidation.ValidateAnnotationsSize(metadata.Annotations) != nil {
		limit := finding.FormatSize(apivalidation.TotalAnnotationSizeLimitB)
		c.refuse(path.Child("annotations"), "cannot be larger than "+limit, "shorten them")
	}
}

func (c *checker) claimSpec(path finding.Path, spec *corev1.PersistentVolumeClaimSpec) {
	c.accessModes(path.Child("accessModes"), spec.AccessModes)
	sizePath := path.Child("resources", "requests", "storage")
	size, hasSize := spec.Resources.Requests[corev1.ResourceStorage]
	switch {
	case !hasSize:
		c.refuse(sizePath, "is required", "add a size, such as 1Gi")
	case size.Sign() <= 0:
		c.invalid(sizePath, size.String(), "use a size above zero, such as 1Gi")
	}
	c.labelSelector(path.Child("selector"), spec.Selector)
	c.optionalText(path.Child("storageClassName"), valueOf(spec.StorageClassName), dnsSubdomain)
	c.optionalText(path.Child("volumeAttributesClassName"), valueOf(spec.VolumeAttributesClassName), dnsSubdomain)
	c.dataSources(path, spec)
}

func (c *checker) accessModes(path finding.Path, modes []corev1.PersistentVolumeAccessMode) {
	isShared := func(mode corev1.PersistentVolumeAccessMode) bool { return mode != corev1.ReadWriteOncePod }
	switch {
	case len(modes) == 0:
		c.refuse(path, "is required", "add a mode, such as [ReadWriteOnce]")
	case slices.Contains(modes, corev1.ReadWriteOncePod) && slices.ContainsFunc(modes, isShared):
		c.refuse(path, "cannot have ReadWriteOncePod with another mode", "keep ReadWriteOncePod, or the others")
	}
}

// dataSource is what a claim's dataSource and dataSourceRef can both say.
type dataSource struct{ group, kind, name, namespace string }

func (c *checker) dataSources(path finding.Path, spec *corev1.PersistentVolumeClaimSpec) {
	var local, general dataSource
	if ref := spec.DataSource; ref != nil {
		local = dataSource{group: valueOf(ref.APIGroup), kind: ref.Kind, name: ref.Name}
		c.dataSource(path.Child("dataSource"), local)
	}
	if ref := spec.DataSourceRef; ref != nil {
		general = dataSource{group: valueOf(ref.APIGroup), kind: ref.Kind, name: ref.Name, namespace: valueOf(ref.Namespace)}
		c.dataSource(path.Child("dataSourceRef"), general)
	}
	if spec.DataSource != nil && spec.DataSourceRef != nil && local != general {
		c.refuse(path.Child("dataSource"), "must be the same as dataSourceRef", "remove dataSource")
	}
}

func (c *checker) dataSource(path finding.Path, source dataSource) {
	c.nonEmpty(path.Child("name"), source.name)
	c.nonEmpty(path.Child("kind"), source.kind)
	c.optionalText(path.Child("apiGroup"), source.group, dnsSubdomain)
	c.optionalText(path.Child("namespace"), source.namespace, dnsLabel)
	if source.group == "" && source.kind != claimKind {
		c.invalid(path.Child("kind"), source.kind, "use "+claimKind+", or add this kind's apiGroup")
	}
}
