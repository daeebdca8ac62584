package httpapi

import (
	"cmp"
	"net/http"
	"time"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/sandboxes"
)

// timeoutBody gives seconds from now, under either of two keys.
type timeoutBody struct {
	Timeout  *int `json:"timeout"`
	Duration *int `json:"duration"`
}

func (s *Server) connectE2BSandbox(c *call) error {
	found, err := s.changeTimeout(c, sandboxes.TimeoutChange{ExtendOnly: true})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, s.newE2BSandboxWithToken(found))
}

func (s *Server) refreshE2BSandbox(c *call) error {
	if _, err := s.changeTimeout(c, sandboxes.TimeoutChange{ExtendOnly: true}); err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}

func (s *Server) setE2BTimeout(c *call) error {
	if _, err := s.changeTimeout(c, sandboxes.TimeoutChange{ExtendOnly: false}); err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}

// changeTimeout completes a change with the seconds in the body, and applies it to the sandbox that the path names.
// A change that only extends may have no seconds, and then does nothing.
func (s *Server) changeTimeout(c *call, change sandboxes.TimeoutChange) (*sandboxes.Sandbox, error) {
	body, err := decodeBody[timeoutBody](c, finding.MaxRequestSize)
	if err != nil {
		return nil, err
	}
	seconds := cmp.Or(body.Timeout, body.Duration)
	if seconds == nil && change.ExtendOnly {
		return s.findSandbox(c)
	}
	if seconds == nil || *seconds < 0 {
		return nil, badRequestf("give timeout, in seconds from now")
	}
	if err := checkTimeout(*seconds); err != nil {
		return nil, err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return nil, err
	}
	change.Remaining = time.Duration(*seconds) * time.Second
	return s.Sandboxes.SetTimeout(c.Context(), c.caller, found, change)
}
