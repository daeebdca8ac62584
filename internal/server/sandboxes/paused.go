package sandboxes

import "helm-sandbox/internal/apis"

// HintResume says what to do about a sandbox that is paused.
const HintResume = "resume it with Sandbox.connect, or POST /sandboxes/{id}/connect"

// IsStopped reports whether the sandbox timed out under apis.OnTimeoutStop.
func (s *Sandbox) IsStopped() bool { return s.PauseState().Phase == apis.PhaseStopped }

// ResumesOnTraffic reports whether a request for the paused sandbox resumes it. As in E2B's API, a pause that asked
// for the files only is ended by nothing but a request to resume.
func (s *Sandbox) ResumesOnTraffic() bool {
	return s.AutoResume && !s.IsStopped() && s.Object.Annotations[apis.RequestPaused] != apis.PausedFilesOnly
}

// HasEnd reports whether the sandbox has a timeout that is running.
func (s *Sandbox) HasEnd() bool { return s.Timeout != apis.NoTimeout && !s.IsPaused() }

// IsAtRest reports whether the sandbox is frozen or stored, and has not been asked to resume.
func (s *Sandbox) IsAtRest() bool {
	phase := s.PauseState().Phase
	return s.Object.Annotations[apis.RequestPaused] != "" && (phase == apis.PhaseFrozen || phase == apis.PhaseStored)
}
