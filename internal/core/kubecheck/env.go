package kubecheck

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/core/finding"
)

var (
	variableName = format{validation.IsRelaxedEnvVarName, "use printable ASCII characters other than '='"}
	dataKey      = format{validation.IsConfigMapKey, "use up to 253 letters, digits, '-', '_' and '.'"}

	// variableFields are the pod's fields that a variable can hold.
	variableFields = []string{
		"metadata.name", "metadata.namespace", "metadata.uid", "spec.nodeName", "spec.serviceAccountName",
		"status.hostIP", "status.hostIPs", "status.podIP", "status.podIPs",
	}
)

func (c *checker) env(path finding.Path, variables []corev1.EnvVar) {
	for i, variable := range variables {
		variablePath := item(path, i)
		c.text(variablePath.Child("name"), variable.Name, variableName)
		c.atMostOne(variablePath, choices{"value": variable.Value != "", "valueFrom": variable.ValueFrom != nil})
		if variable.ValueFrom != nil {
			c.valueFrom(variablePath.Child("valueFrom"), variable.ValueFrom)
		}
	}
}

func (c *checker) valueFrom(path finding.Path, source *corev1.EnvVarSource) {
	sources := choices{
		"fieldRef":         source.FieldRef != nil,
		"resourceFieldRef": source.ResourceFieldRef != nil,
		"configMapKeyRef":  source.ConfigMapKeyRef != nil,
		"secretKeyRef":     source.SecretKeyRef != nil,
	}
	// A feature gate decides whether fileKeyRef counts as a source, or is dropped.
	if source.FileKeyRef == nil {
		c.exactlyOne(path, sources)
	} else {
		c.atMostOne(path, sources)
	}
	if source.FieldRef != nil {
		c.fieldRef(path.Child("fieldRef"), source.FieldRef, variableFields)
	}
	if source.ResourceFieldRef != nil {
		c.resourceFieldRef(path.Child("resourceFieldRef"), source.ResourceFieldRef)
	}
	if ref := source.ConfigMapKeyRef; ref != nil {
		c.keyRef(path.Child("configMapKeyRef"), ref.Name, ref.Key)
	}
	if ref := source.SecretKeyRef; ref != nil {
		c.keyRef(path.Child("secretKeyRef"), ref.Name, ref.Key)
	}
}

func (c *checker) keyRef(path finding.Path, name, key string) {
	c.text(path.Child("name"), name, dnsSubdomain)
	c.text(path.Child("key"), key, dataKey)
}

func (c *checker) envFrom(path finding.Path, sources []corev1.EnvFromSource) {
	for i, source := range sources {
		sourcePath := item(path, i)
		c.optionalText(sourcePath.Child("prefix"), source.Prefix, variableName)
		c.exactlyOne(sourcePath, choices{"configMapRef": source.ConfigMapRef != nil, "secretRef": source.SecretRef != nil})
		if source.ConfigMapRef != nil {
			c.text(sourcePath.Child("configMapRef", "name"), source.ConfigMapRef.Name, namePrefix)
		}
		if source.SecretRef != nil {
			c.text(sourcePath.Child("secretRef", "name"), source.SecretRef.Name, namePrefix)
		}
	}
}
