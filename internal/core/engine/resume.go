package engine

import (
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// isResume reports whether an update takes back a sandbox's request for a pause.
func isResume(old, changed manifest.Object) bool {
	path := []string{"metadata", "annotations", apis.RequestPaused}
	return manifest.Text(old, path...) != "" && manifest.Text(changed, path...) == ""
}

// AdmitResume applies the admission rules to a paused sandbox as they apply to a new one. Unlike an update, it must
// also pass the rules that came after it.
func (e *Engine) AdmitResume(paused manifest.Object, user User) finding.List {
	object := manifest.Copy(paused)
	manifest.Ensure(object, "spec")["replicas"] = int64(1)
	delete(manifest.Map(object, "metadata", "annotations"), apis.RequestPaused)
	_, findings := e.admitRunning(object, object, user)

	// Whose built image a sandbox may run follows from its template, which was asked at the create and may be gone.
	image := manifest.Text(manifest.MainContainer(manifest.PodSpec(object)), "image")
	isBuilt := e.options.BuildRegistry != "" && strings.HasPrefix(image, e.options.BuildRegistry+"/")
	return slices.DeleteFunc(findings, func(f finding.Finding) bool {
		return f.Rule == ruleTeamImage || isBuilt && f.Rule == "allowed-registries"
	})
}
