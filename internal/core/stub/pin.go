package stub

import (
	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// keepPinned lets a client go on naming a sandbox's image as it first did, after the server has pinned it.
func keepPinned(sent, running manifest.Object) {
	files := sandbox.FilesOf(running)
	if files == nil || sandbox.ImageOf(running) != files.Base {
		return
	}
	data, err := sandbox.FromData(manifest.Text(running, annotationPath(apis.AnnotationData)...))
	if err != nil {
		return
	}
	name := manifest.Text(manifest.MainContainer(manifest.PodSpec(running)), "name")
	main := manifest.Named(manifest.Items(manifest.PodSpec(sent), "containers"), name)
	if main != nil && manifest.SameImage(manifest.Text(main, "image"), data.Image) {
		main["image"] = files.Base
	}
}

// keepHeld lets a client send the sandbox as it first did, after the server has made its next pods hold their commands.
func keepHeld(sent, running manifest.Object) {
	runningMain := manifest.MainContainer(manifest.PodSpec(running))
	await := manifest.Named(manifest.Items(runningMain, "env"), apis.InitAwaitVariable)
	main := manifest.Named(manifest.Items(manifest.PodSpec(sent), "containers"), manifest.Text(runningMain, "name"))
	if await != nil && main != nil && manifest.Named(manifest.Items(main, "env"), apis.InitAwaitVariable) == nil {
		main["env"] = append(manifest.List(main, "env"), manifest.Copy(await))
	}
}
