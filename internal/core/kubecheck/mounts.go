package kubecheck

import (
	"slices"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/core/finding"
)

func (c *checker) mounts(path finding.Path, container *corev1.Container) {
	isPrivileged := valueOf(valueOf(container.SecurityContext).Privileged)
	mountPaths := map[string]bool{}
	for i, mount := range container.VolumeMounts {
		at := item(path, i)
		c.unique(at.Child("mountPath"), mount.MountPath, mountPaths)
		c.relativePath(at.Child("subPath"), mount.SubPath)
		c.relativePath(at.Child("subPathExpr"), mount.SubPathExpr)
		c.atMostOne(at, choices{"subPath": mount.SubPath != "", "subPathExpr": mount.SubPathExpr != ""})
		if valueOf(mount.MountPropagation) == corev1.MountPropagationBidirectional && !isPrivileged {
			c.refuse(at.Child("mountPropagation"), "can be Bidirectional only in a privileged container",
				"use HostToContainer or None")
		}
		c.recursiveReadOnly(at.Child("recursiveReadOnly"), &mount)
	}
}

func (c *checker) recursiveReadOnly(path finding.Path, mount *corev1.VolumeMount) {
	if mount.RecursiveReadOnly == nil || *mount.RecursiveReadOnly == corev1.RecursiveReadOnlyDisabled {
		return
	}
	if !mount.ReadOnly {
		c.refuse(path, "needs a read-only mount", "add 'readOnly: true'")
	}
	if mount.MountPropagation != nil && *mount.MountPropagation != corev1.MountPropagationNone {
		c.forbidden(path, "together with mountPropagation")
	}
}

func (c *checker) devices(path finding.Path, container *corev1.Container, spec *corev1.PodSpec) {
	if len(container.VolumeDevices) == 0 {
		return
	}
	if hasOwnUsers(spec) {
		c.forbidden(path, "when hostUsers is false")
	}
	// A device shares neither its volume nor its path with a mount.
	names := map[string]bool{}
	devicePaths := map[string]bool{}
	for _, mount := range container.VolumeMounts {
		names[mount.Name] = true
		devicePaths[mount.MountPath] = true
	}
	for i, device := range container.VolumeDevices {
		at := item(path, i)
		isItsClaim := func(volume corev1.Volume) bool {
			return volume.Name == device.Name && (volume.PersistentVolumeClaim != nil || volume.Ephemeral != nil)
		}
		if !slices.ContainsFunc(spec.Volumes, isItsClaim) {
			c.invalid(at.Child("name"), device.Name, "name a persistentVolumeClaim or ephemeral volume of the pod")
		}
		c.unique(at.Child("name"), device.Name, names)
		c.noBacksteps(at.Child("devicePath"), device.DevicePath)
		c.unique(at.Child("devicePath"), device.DevicePath, devicePaths)
	}
}
