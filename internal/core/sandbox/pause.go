package sandbox

import (
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// RulePause is the rule for a sandbox that cannot be paused or resumed.
const RulePause = "pause"

// CheckPausable says why a sandbox with some annotations and replicas cannot be paused, if it cannot.
func CheckPausable(annotations map[string]string, replicas int64) finding.List {
	switch {
	case apis.PauseOf(annotations).Phase == apis.PhaseStopped:
		return Stopped()
	case apis.EnvdModeOf(annotations) != apis.EnvdBuiltin:
		return finding.Errorf(RulePause, "only the built-in daemon can pause a sandbox").Hintf(HintNeedsDaemon).List()
	case replicas > 1:
		return finding.Errorf(RulePause, "a sandbox of %d replicas cannot be paused", replicas).
			Hintf("scale it to 1").
			List()
	}
	return nil
}

// Stopped refuses to pause or resume a sandbox that has been stopped.
func Stopped() finding.List {
	return finding.Errorf(RulePause, "the sandbox was stopped at its timeout, and its files are gone").
		Hintf("delete it, and create another").
		List()
}

// CountsFrom returns the time from which a timeout counts after a pause, so that the pause does not count. A timeout
// that had run out starts afresh.
func CountsFrom(created, began, now time.Time, timeout int) time.Time {
	used := began.Sub(created)
	if timeout > 0 && used >= time.Duration(timeout)*time.Second {
		return now
	}
	return now.Add(-used)
}
