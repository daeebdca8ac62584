package kubecheck

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"regexp"
	"slices"
	"strings"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

const (
	// maxDiskNumber bounds a LUN and a partition.
	maxDiskNumber = 255
	// maxISCSIInterface bounds "volume:portal", which names the interface of a volume that has its own initiator.
	maxISCSIInterface = 64
	maxQuobyteTenant  = 64
)

// iscsiName has the three forms of RFC 3720 and RFC 3980, as loosely as the server reads them.
var iscsiName = regexp.MustCompile(
	`^(eui.[[:alnum:]]{16}|naa.[[:alnum:]]{32}|(iqn(?s:.*))?iqn\.\d{4}-\d\d\.[[:alnum:].-]+:[^\s,;*&$|]+)$`)

// networkVolume checks the volumes that a storage protocol serves.
func (c *checker) networkVolume(path finding.Path, volume *corev1.Volume) {
	if nfs := volume.NFS; nfs != nil && !strings.HasPrefix(nfs.Path, "/") {
		c.invalid(path.Child("nfs", "path"), nfs.Path, "start it with '/'")
	}
	if volume.ISCSI != nil {
		c.iscsi(path, volume.Name, volume.ISCSI)
	}
	if fc := volume.FC; fc != nil {
		c.exactlyOne(path.Child("fc"), choices{"targetWWNs": len(fc.TargetWWNs) > 0, "wwids": len(fc.WWIDs) > 0})
		switch {
		case len(fc.TargetWWNs) == 0:
		case fc.Lun == nil:
			c.missing(path.Child("fc", "lun"))
		default:
			c.between(path.Child("fc", "lun"), int64(*fc.Lun), 0, maxDiskNumber)
		}
	}
}

func (c *checker) iscsi(volumePath finding.Path, volumeName string, source *corev1.ISCSIVolumeSource) {
	const nameHint = "write a name such as iqn.2001-04.com.example:disk, or an eui. or naa. name"
	path := volumePath.Child("iscsi")
	if !iscsiName.MatchString(source.IQN) {
		c.invalid(path.Child("iqn"), source.IQN, nameHint)
	}
	c.between(path.Child("lun"), int64(source.Lun), 0, maxDiskNumber)
	if (source.DiscoveryCHAPAuth || source.SessionCHAPAuth) && source.SecretRef == nil {
		c.refuse(path.Child("secretRef"), "is required for CHAP", "add secretRef")
	}
	if source.InitiatorName == nil {
		return
	}
	if !iscsiName.MatchString(*source.InitiatorName) {
		c.invalid(path.Child("initiatorName"), *source.InitiatorName, nameHint)
	}
	if len(volumeName+":"+source.TargetPortal) > maxISCSIInterface {
		problem := fmt.Sprintf("and iscsi.targetPortal must together be under %d characters", maxISCSIInterface)
		c.refuse(volumePath.Child("name"), problem, "shorten one of them, or remove initiatorName")
	}
}

// vendorVolume checks the volumes of one cloud or product, which predate CSI.
func (c *checker) vendorVolume(path finding.Path, volume *corev1.Volume) {
	if disk := volume.GCEPersistentDisk; disk != nil {
		c.between(path.Child("gcePersistentDisk", "partition"), int64(disk.Partition), 0, maxDiskNumber)
	}
	if disk := volume.AWSElasticBlockStore; disk != nil {
		c.between(path.Child("awsElasticBlockStore", "partition"), int64(disk.Partition), 0, maxDiskNumber)
	}
	if volume.AzureDisk != nil {
		c.azureDisk(path.Child("azureDisk"), volume.AzureDisk)
	}
	if cinder := volume.Cinder; cinder != nil && cinder.SecretRef != nil {
		c.nonEmpty(path.Child("cinder", "secretRef", "name"), cinder.SecretRef.Name)
	}
	if volume.FlexVolume != nil {
		c.flexOptions(path.Child("flexVolume", "options"), volume.FlexVolume.Options)
	}
	if volume.Flocker != nil {
		c.flocker(path.Child("flocker"), volume.Flocker)
	}
	if volume.Quobyte != nil {
		c.quobyte(path.Child("quobyte"), volume.Quobyte)
	}
	if volume.ScaleIO != nil {
		c.nonEmpty(path.Child("scaleIO", "volumeName"), volume.ScaleIO.VolumeName)
	}
	if volume.StorageOS != nil {
		c.storageOS(path.Child("storageos"), volume.StorageOS)
	}
}

func (c *checker) azureDisk(path finding.Path, disk *corev1.AzureDiskVolumeSource) {
	kind := cmp.Or(valueOf(disk.Kind), corev1.AzureSharedBlobDisk)
	prefix := "https://"
	if kind == corev1.AzureManagedDisk {
		prefix = "/subscriptions/"
	}
	if !strings.HasPrefix(disk.DataDiskURI, prefix) {
		c.invalid(path.Child("diskURI"), disk.DataDiskURI, fmt.Sprintf("for kind %s, start it with %s", kind, prefix))
	}
}

func (c *checker) flexOptions(path finding.Path, options map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(options)) {
		domain, _, _ := strings.Cut("."+strings.ToLower(key), "/")
		if strings.HasSuffix(domain, ".kubernetes.io") || strings.HasSuffix(domain, ".k8s.io") {
			c.refuse(path.Child(key), "is in a domain that Kubernetes reserves", "use a domain of your own")
		}
	}
}

func (c *checker) flocker(path finding.Path, source *corev1.FlockerVolumeSource) {
	c.exactlyOne(path, choices{"datasetName": source.DatasetName != "", "datasetUUID": source.DatasetUUID != ""})
	if strings.Contains(source.DatasetName, "/") {
		c.invalid(path.Child("datasetName"), source.DatasetName, "write it without '/'")
	}
}

func (c *checker) quobyte(path finding.Path, source *corev1.QuobyteVolumeSource) {
	for address := range strings.SplitSeq(source.Registry, ",") {
		if _, _, err := net.SplitHostPort(address); err != nil {
			c.invalid(path.Child("registry"), source.Registry, "write host:port, with commas between several")
		}
	}
	if len(source.Tenant) > maxQuobyteTenant {
		c.invalid(path.Child("tenant"), source.Tenant, fmt.Sprintf("use up to %d characters", maxQuobyteTenant))
	}
}

func (c *checker) storageOS(path finding.Path, source *corev1.StorageOSVolumeSource) {
	c.text(path.Child("volumeName"), source.VolumeName, dnsLabel)
	c.optionalText(path.Child("volumeNamespace"), source.VolumeNamespace, dnsLabel)
	if source.SecretRef != nil {
		c.nonEmpty(path.Child("secretRef", "name"), source.SecretRef.Name)
	}
}
