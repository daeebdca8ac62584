package kubecheck

import (
	"reflect"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/core/finding"
)

// volumes checks the volumes of the pod whose spec is at the path.
func (c *checker) volumes(path finding.Path, spec *corev1.PodSpec) {
	names := map[string]bool{}
	for i := range spec.Volumes {
		volume := &spec.Volumes[i]
		// Kubernetes 1.34 drops an image volume unread.
		if volume.Image != nil {
			continue
		}
		at := item(path.Child("volumes"), i)
		c.text(at.Child("name"), volume.Name, dnsLabel)
		c.unique(at.Child("name"), volume.Name, names)
		// A volume without a source is an emptyDir.
		c.atMostOne(at, setFields(volume.VolumeSource))
		c.commonVolume(at, volume)
		c.fileVolume(at, volume)
		c.networkVolume(at, volume)
		c.vendorVolume(at, volume)
	}
}

// setFields says which fields of a struct are set, by their names in JSON.
func setFields[T corev1.VolumeSource | metav1.ObjectMeta](object T) choices {
	fields := choices{}
	for f, value := range reflect.ValueOf(object).Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		fields[name] = !value.IsZero()
	}
	return fields
}

func (c *checker) commonVolume(path finding.Path, volume *corev1.Volume) {
	if dir := volume.EmptyDir; dir != nil && dir.SizeLimit != nil && dir.SizeLimit.Sign() < 0 {
		c.invalid(path.Child("emptyDir", "sizeLimit"), dir.SizeLimit.String(), "use a size that is not negative")
	}
	if host := volume.HostPath; host != nil {
		c.noBacksteps(path.Child("hostPath", "path"), host.Path)
	}
	if repo := volume.GitRepo; repo != nil {
		c.relativePath(path.Child("gitRepo", "directory"), repo.Directory)
	}
	if csi := volume.CSI; csi != nil {
		c.text(path.Child("csi", "driver"), csi.Driver, csiDriverName)
		if ref := csi.NodePublishSecretRef; ref != nil {
			c.text(path.Child("csi", "nodePublishSecretRef", "name"), ref.Name, dnsSubdomain)
		}
	}
	if ephemeral := volume.Ephemeral; ephemeral != nil {
		c.claimTemplate(path.Child("ephemeral", "volumeClaimTemplate"), ephemeral.VolumeClaimTemplate)
	}
}

const maxCSIDriverName = 63

var csiDriverName = format{
	faults: func(name string) []string {
		if len(name) > maxCSIDriverName {
			return []string{"too long"}
		}
		return dnsSubdomain.faults(strings.ToLower(name))
	},
	advice: "use up to 63 letters, digits, '-' and '.', with a letter or digit at each end",
}

// nonEmpty demands a field that the server requires, though its published type calls it optional.
func (c *checker) nonEmpty(path finding.Path, value string) {
	if value == "" {
		c.missing(path)
	}
}
