package stub

import (
	"cmp"
	"strconv"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// checkPause refuses a sandbox that asks for a pause, now or at its timeout, which it cannot have.
func checkPause(object manifest.Object) finding.List {
	annotations := manifest.Strings(object, annotationsPath...)
	key := apis.RequestPaused
	if annotations[key] == "" {
		key = apis.RequestOnTimeout
		if annotations[key] != string(apis.OnTimeoutPause) {
			return nil
		}
	}
	replicas, _ := manifest.Get(object, "spec", "replicas").(int64)
	findings := sandbox.CheckPausable(annotations, replicas)
	for i, f := range findings {
		findings[i] = f.On(annotationPath(key)...)
	}
	return findings
}

// checkNewPause is checkPause for an update that begins to ask for a pause. Other updates pass, so that a sandbox that
// was scaled up since can still be changed.
func (u *update) checkNewPause() finding.List {
	for _, key := range []string{apis.RequestPaused, apis.RequestOnTimeout} {
		if value := u.newRequest[key]; value != "" && value != u.oldRequest[key] {
			return checkPause(u.object)
		}
	}
	return nil
}

// changeTimeoutAction gives a sandbox whichever of the idle timeout and OnTimeout a request has changed. The other
// stays, because a sandbox from the API has it in no annotation.
func changeTimeoutAction(s *sandbox.Sandbox, before, after sandbox.Request) finding.List {
	if before.IdleTimeout == after.IdleTimeout {
		after.IdleTimeout = strconv.Itoa(cmp.Or(s.IdleTimeout, apis.NoTimeout))
	}
	if before.OnTimeout == after.OnTimeout {
		after.OnTimeout = s.OnTimeout
	}
	return s.SetTimeoutAction(&after)
}

// keepWithoutPod takes the replicas from a sandbox that is stored or stopped.
func keepWithoutPod(object manifest.Object) {
	if apis.PauseOf(manifest.Strings(object, annotationsPath...)).Phase.HasNoPod() {
		manifest.Ensure(object, "spec")["replicas"] = int64(0)
	}
}

func isFromAPI(object manifest.Object) bool {
	return manifest.Text(object, annotationPath(apis.AnnotationTeam)...) != ""
}
