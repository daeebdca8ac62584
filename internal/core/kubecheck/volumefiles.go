package kubecheck

import (
	"fmt"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

const (
	maxFileMode     = 0o777
	minTokenSeconds = 10 * 60
	maxTokenSeconds = 1 << 32
)

// fieldsInFiles are the fields of a pod that a volume can show.
var fieldsInFiles = []string{
	"metadata.name", "metadata.namespace", "metadata.uid", "metadata.labels", "metadata.annotations",
}

// fileVolume checks the volumes whose files the kubelet writes.
func (c *checker) fileVolume(path finding.Path, volume *corev1.Volume) {
	if secret := volume.Secret; secret != nil {
		c.nonEmpty(path.Child("secret", "secretName"), secret.SecretName)
		c.fileMode(path.Child("secret", "defaultMode"), secret.DefaultMode)
		c.keyFiles(path.Child("secret", "items"), secret.Items, nil)
	}
	if configMap := volume.ConfigMap; configMap != nil {
		c.nonEmpty(path.Child("configMap", "name"), configMap.Name)
		c.fileMode(path.Child("configMap", "defaultMode"), configMap.DefaultMode)
		c.keyFiles(path.Child("configMap", "items"), configMap.Items, nil)
	}
	if downward := volume.DownwardAPI; downward != nil {
		c.fileMode(path.Child("downwardAPI", "defaultMode"), downward.DefaultMode)
		c.downwardFiles(path.Child("downwardAPI", "items"), downward.Items, nil)
	}
	if projected := volume.Projected; projected != nil {
		c.fileMode(path.Child("projected", "defaultMode"), projected.DefaultMode)
		taken := map[string]bool{}
		for i := range projected.Sources {
			c.projection(item(path.Child("projected", "sources"), i), &projected.Sources[i], taken)
		}
	}
}

// projection checks one source of a projected volume. The files that its other sources write are in taken.
func (c *checker) projection(path finding.Path, source *corev1.VolumeProjection, taken map[string]bool) {
	c.atMostOne(path, choices{
		"secret":              source.Secret != nil,
		"configMap":           source.ConfigMap != nil,
		"downwardAPI":         source.DownwardAPI != nil,
		"serviceAccountToken": source.ServiceAccountToken != nil,
	})
	if secret := source.Secret; secret != nil {
		c.nonEmpty(path.Child("secret", "name"), secret.Name)
		c.keyFiles(path.Child("secret", "items"), secret.Items, taken)
	}
	if configMap := source.ConfigMap; configMap != nil {
		c.nonEmpty(path.Child("configMap", "name"), configMap.Name)
		c.keyFiles(path.Child("configMap", "items"), configMap.Items, taken)
	}
	if downward := source.DownwardAPI; downward != nil {
		c.downwardFiles(path.Child("downwardAPI", "items"), downward.Items, taken)
	}
	if token := source.ServiceAccountToken; token != nil {
		at := path.Child("serviceAccountToken")
		c.fileName(at.Child("path"), token.Path, nil)
		if seconds := token.ExpirationSeconds; seconds != nil {
			c.between(at.Child("expirationSeconds"), *seconds, minTokenSeconds, maxTokenSeconds)
		}
	}
}

func (c *checker) keyFiles(path finding.Path, files []corev1.KeyToPath, taken map[string]bool) {
	for i, file := range files {
		c.fileName(item(path, i).Child("path"), file.Path, taken)
		c.fileMode(item(path, i).Child("mode"), file.Mode)
	}
}

func (c *checker) downwardFiles(path finding.Path, files []corev1.DownwardAPIVolumeFile, taken map[string]bool) {
	for i, file := range files {
		at := item(path, i)
		c.fileName(at.Child("path"), file.Path, taken)
		c.fileMode(at.Child("mode"), file.Mode)
		c.exactlyOne(at, choices{"fieldRef": file.FieldRef != nil, "resourceFieldRef": file.ResourceFieldRef != nil})
		if ref := file.FieldRef; ref != nil {
			c.fieldRef(at.Child("fieldRef"), ref, fieldsInFiles)
		}
		if ref := file.ResourceFieldRef; ref != nil {
			c.nonEmpty(at.Child("resourceFieldRef", "containerName"), ref.ContainerName)
			c.resourceFieldRef(at.Child("resourceFieldRef"), ref)
		}
	}
}

// fileName checks the place of a file in its volume. taken is nil where the server lets two files share a place.
func (c *checker) fileName(path finding.Path, name string, taken map[string]bool) {
	c.relativePath(path, name)
	if strings.HasPrefix(name, "..") {
		c.invalid(path, name, "choose another name; those that start with '..' are the kubelet's")
	}
	if taken != nil {
		c.unique(path, name, taken)
	}
}

func (c *checker) fileMode(path finding.Path, pointer *int32) {
	mode := int64(valueOf(pointer))
	// A mode such as 644 is usually octal that has lost its leading zero.
	meant, err := strconv.ParseInt(strconv.FormatInt(mode, 10), 8, 64)
	if err == nil && mode > maxFileMode && meant <= maxFileMode {
		problem := fmt.Sprintf("must be from 0 to %d, not %d", maxFileMode, mode)
		c.refuse(path, problem, fmt.Sprintf("for the octal mode 0%d, write %d", mode, meant))
	}
	c.between(path, mode, 0, maxFileMode)
}
