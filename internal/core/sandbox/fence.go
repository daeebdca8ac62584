package sandbox

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

const initContainersField = "initContainers"

// FenceOf returns a ReplicaSet's fence container, or nil.
func FenceOf(object manifest.Object) manifest.Object {
	return manifest.Named(manifest.Items(manifest.PodSpec(object), initContainersField), apis.FenceContainerName)
}

// SetFence makes a fence a ReplicaSet's first init container, in the place of any other of that name. With nil, it
// only removes that one.
func SetFence(object, fence manifest.Object) {
	spec := manifest.PodSpec(object)
	if spec == nil || fence == nil && FenceOf(object) == nil {
		return
	}
	containers := slices.DeleteFunc(slices.Clone(manifest.List(spec, initContainersField)), func(container any) bool {
		named, _ := container.(manifest.Object)
		return named["name"] == apis.FenceContainerName
	})
	if fence != nil {
		containers = append([]any{manifest.Copy(fence)}, containers...)
	}
	spec[initContainersField] = containers
	if len(containers) == 0 {
		delete(spec, initContainersField)
	}
}
