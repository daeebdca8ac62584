package stub

import (
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// IsCopy reports whether a new object is a copy of a sandbox that a server has admitted before, as in a backup.
// The managed fields show what the client itself sent. The annotations alone would also match an object that the
// webhook has just expanded, when it is called again.
func IsCopy(object manifest.Object) bool {
	for _, manager := range manifest.Items(object, "metadata", "managedFields") {
		if manifest.Get(manager, "fieldsV1", "f:metadata", "f:annotations", "f:"+apis.AnnotationCreated) != nil {
			return Expanded(object) && !OfDeployment(object)
		}
	}
	return false
}

// WarnOfCopy is the finding for a copy whose sender may not restore it.
func WarnOfCopy() finding.Finding {
	const message = "this copy of a sandbox counts as your new request, so it keeps neither its owner, " +
		"nor its files, nor the time that it had left"
	return finding.Warnf("not-a-restore", message).
		Hintf("to restore it as it was, send it as a user or a group in the chart value admission.restorers")
}

// Restore returns what to store for a copy of a sandbox. It changes only what described the pod that is gone.
func Restore(object manifest.Object, now time.Time) manifest.Object {
	object = manifest.Copy(object)
	annotations := manifest.Map(object, annotationsPath...)
	annotations[apis.AnnotationRestored] = apis.FormatTime(now)
	annotations[apis.AnnotationStart] = apis.StartCold
	annotations[apis.AnnotationReason] = "it was restored from a backup"
	forgetFrozenPod(object, now)
	if annotations[apis.AnnotationPrerequisites] != nil {
		sandbox.AddGate(object)
	}
	return object
}

// forgetFrozenPod makes a sandbox that was paused with a pod start again. If it still asks for a pause, it then gets
// another. As at a resume, the time of the pause does not count toward its timeout.
func forgetFrozenPod(object manifest.Object, now time.Time) {
	stored := manifest.Strings(object, annotationsPath...)
	pause := apis.PauseOf(stored)
	if pause.Phase == apis.PhaseRunning || pause.Phase.HasNoPod() {
		return
	}
	annotations := manifest.Map(object, annotationsPath...)
	delete(annotations, apis.AnnotationPause)
	data, err := sandbox.FromData(stored[apis.AnnotationData])
	if created, ok := apis.ParseTime(stored[apis.AnnotationCreated]); ok && err == nil {
		annotations[apis.AnnotationCreated] = apis.FormatTime(sandbox.CountsFrom(created, pause.Began, now, data.Timeout))
	}
}
