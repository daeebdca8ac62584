package sandbox

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

// A layer fits only the image on which it was made. So the pod template of a sandbox that has files is pinned: it names
// that image by digest, and holds its commands until the files are in place.

// PinPatch returns the strategic merge patch of a pod spec that pins its main container, of the given name.
func PinPatch(container, base string) manifest.Object {
	patch := HoldPatch(container)
	manifest.Items(patch, "containers")[0]["image"] = base
	return patch
}

// HoldPatch is PinPatch for a sandbox that has no files yet. It only holds the commands.
func HoldPatch(container string) manifest.Object {
	await := manifest.Object{"name": apis.InitAwaitVariable, "value": apis.AwaitArming}
	main := manifest.Object{"name": container, "env": []any{await}}
	return manifest.Object{"containers": []any{main}}
}

// GiveFiles records the files of a new ReplicaSet, and names their base as its image. See also HoldCommands.
func GiveFiles(object manifest.Object, files apis.Files) {
	manifest.Ensure(object, "metadata", "annotations")[apis.AnnotationFiles] = string(manifest.JSON(files))
	mainContainer(object)["image"] = files.Base
}

// HoldCommands makes sandbox-init wait for something before it starts the commands of a new ReplicaSet's pods.
func HoldCommands(object manifest.Object, until string) {
	main := mainContainer(object)
	others := slices.DeleteFunc(manifest.List(main, "env"), func(item any) bool {
		variable, _ := item.(manifest.Object)
		return variable["name"] == apis.InitAwaitVariable
	})
	main["env"] = append(others, manifest.Object{"name": apis.InitAwaitVariable, "value": until})
}

// FilesOf returns the files that a ReplicaSet says it has, or nil.
func FilesOf(object manifest.Object) *apis.Files {
	text := manifest.Text(object, "metadata", "annotations", apis.AnnotationFiles)
	if text == "" {
		return nil
	}
	files, ok := apis.FilesOf(map[string]string{apis.AnnotationFiles: text})
	if !ok {
		return nil
	}
	return &files
}

// Unpinned returns a ReplicaSet with another image in the place of the files' base. If there are no files, or it has
// any other image, it is returned as it is.
func Unpinned(object manifest.Object, files *apis.Files, image string) manifest.Object {
	if files == nil || files.Base == "" || ImageOf(object) != files.Base {
		return object
	}
	unpinned := manifest.Copy(object)
	mainContainer(unpinned)["image"] = image
	return unpinned
}

// ImageOf returns the image of a ReplicaSet's main container.
func ImageOf(object manifest.Object) string { return manifest.Text(mainContainer(object), "image") }

func mainContainer(object manifest.Object) manifest.Object {
	return manifest.MainContainer(manifest.PodSpec(object))
}
