package sandbox

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
)

// HintNeedsDaemon says what to do about something that only the built-in daemon can do.
const HintNeedsDaemon = "use a template with envd: builtin, or give a new stub helm-sandbox/envd: builtin"

// checkTimeoutAction reports what is wrong with the request's idle timeout, and with what it wants at a timeout.
func (r *Request) checkTimeoutAction() finding.List {
	var findings finding.List
	if _, ok := ParseTimeout(r.IdleTimeout); !ok {
		problem := finding.Quote(r.IdleTimeout) + " is not a time"
		findings = append(findings, r.fieldError(fieldIdleTimeout, problem, "give seconds, a duration such as 10m, or never"))
	}
	actions := []apis.OnTimeout{"", apis.OnTimeoutDelete, apis.OnTimeoutPause, apis.OnTimeoutStop}
	if !slices.Contains(actions, r.OnTimeout) {
		problem := finding.Quote(string(r.OnTimeout)) + " is not an action"
		findings = append(findings, r.fieldError(fieldOnTimeout, problem, "give delete, pause or stop"))
	}
	return findings
}

// SetTimeoutAction gives the sandbox a checked request's idle timeout and OnTimeout. It reports those that the
// sandbox's daemon cannot honour.
func (s *Sandbox) SetTimeoutAction(r *Request) finding.List {
	idleTimeout, _ := ParseTimeout(r.IdleTimeout)
	s.IdleTimeout = max(0, idleTimeout)
	s.OnTimeout = r.OnTimeout
	if s.OnTimeout == apis.OnTimeoutDelete {
		s.OnTimeout = ""
	}
	if s.Envd == apis.EnvdBuiltin {
		return nil
	}
	var findings finding.List
	if s.IdleTimeout > 0 {
		const problem = "only the built-in daemon can tell that a sandbox is idle"
		findings = append(findings, r.fieldError(fieldIdleTimeout, problem, HintNeedsDaemon))
	}
	if s.OnTimeout == apis.OnTimeoutPause {
		const problem = "only the built-in daemon can pause a sandbox"
		findings = append(findings, r.fieldError(fieldOnTimeout, problem, HintNeedsDaemon))
	}
	return findings
}
