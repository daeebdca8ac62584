package httpapi

import (
	"errors"
	"net/http"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/sandboxes"
)

var (
	errAlreadyPaused = statusErrorf(http.StatusConflict, "the sandbox is paused already")
	errNotPaused     = statusErrorf(http.StatusConflict, "the sandbox is not paused")
)

// pauseStatus is our own addition to a sandbox in a reply.
type pauseStatus struct {
	// PausePhase is empty while the sandbox runs.
	PausePhase apis.PausePhase `json:"pausePhase,omitempty"`
	// ResumedFrom says whether the last resume kept the processes, or only the files.
	ResumedFrom apis.PausePhase `json:"resumedFrom,omitempty"`
}

func pauseStatusOf(found *sandboxes.Sandbox) pauseStatus {
	state := found.PauseState()
	return pauseStatus{PausePhase: state.Phase, ResumedFrom: state.ResumedFrom}
}

// memoryBody asks, with false, to keep the files alone.
type memoryBody struct {
	Memory *bool `json:"memory"`
}

func isFalse(flag *bool) bool { return flag != nil && !*flag }

func (s *Server) pauseE2BSandbox(c *call) error {
	body, err := decodeBody[memoryBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	if found.IsAtRest() {
		return errAlreadyPaused
	}
	paused, err := s.Sandboxes.Pause(c.Context(), c.caller, found, isFalse(body.Memory))
	if _, hasFailed := errors.AsType[*sandboxes.PauseError](err); hasFailed {
		// The SDKs would repeat a 503, and so freeze the sandbox again and again.
		return statusErrorf(http.StatusInternalServerError, "%v", err)
	}
	if err != nil {
		return err
	}
	c.log.Detail = string(paused.PauseState().Phase)
	return c.replyEmpty(http.StatusNoContent)
}

type resumeBody struct {
	timeoutBody
	memoryBody
	AutoPause bool `json:"autoPause"`
}

// connectE2BSandbox resumes a sandbox if it is paused. Its timeout can only grow.
func (s *Server) connectE2BSandbox(c *call) error {
	body, found, err := s.readResume(c)
	if err != nil {
		return err
	}
	found, err = s.applyTimeout(c, found, body.timeoutBody, sandboxes.TimeoutChange{ExtendOnly: true})
	if err != nil {
		return err
	}
	if !found.IsPaused() {
		return reply(c, http.StatusOK, s.newE2BSandboxWithToken(found))
	}
	return s.resume(c, found, body)
}

// resumeE2BSandbox is the route of older clients.
func (s *Server) resumeE2BSandbox(c *call) error {
	body, found, err := s.readResume(c)
	if err != nil {
		return err
	}
	if !found.IsPaused() {
		return errNotPaused
	}
	if body.AutoPause && found.OnTimeout != apis.OnTimeoutPause {
		return unsupportedField("autoPause", "give it when you create the sandbox")
	}
	found, err = s.applyTimeout(c, found, body.timeoutBody, sandboxes.TimeoutChange{ExtendOnly: false})
	if err != nil {
		return err
	}
	return s.resume(c, found, body)
}

func (s *Server) readResume(c *call) (resumeBody, *sandboxes.Sandbox, error) {
	body, err := decodeBody[resumeBody](c, finding.MaxRequestSize)
	if err != nil {
		return body, nil, err
	}
	if err := body.check(); err != nil {
		return body, nil, err
	}
	found, err := s.findSandbox(c)
	return body, found, err
}

// resume follows the change of the timeout, so that a sandbox with little time left does not end as it wakes.
func (s *Server) resume(c *call, found *sandboxes.Sandbox, body resumeBody) (err error) {
	c.log.Action = audit.ResumeSandbox
	if isFalse(body.Memory) {
		if !s.Checkpoints.Enabled() {
			return unsupportedField("memory: false", "leave it out, or have the chart value checkpoints.registry set")
		}
		found, err = s.Sandboxes.Pause(c.Context(), c.caller, found, true)
		if err != nil {
			return err
		}
	}
	resumed, err := s.Sandboxes.Resume(c.Context(), c.caller, found)
	if err != nil {
		return err
	}
	c.log.Detail = string(resumed.PauseState().ResumedFrom)
	return reply(c, http.StatusCreated, s.newE2BSandboxWithToken(resumed))
}
