package httpapi

import (
	"cmp"
	"net/http"
	"time"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/sandboxes"
)

var errNoTimeout = badRequestf("give timeout, in seconds from now")

// timeoutBody gives seconds from now, under either of two keys.
type timeoutBody struct {
	Timeout  *int `json:"timeout"`
	Duration *int `json:"duration"`
}

// seconds returns nil if the body gives none.
func (b timeoutBody) seconds() *int { return cmp.Or(b.Timeout, b.Duration) }

func (b timeoutBody) check() error {
	seconds := b.seconds()
	switch {
	case seconds == nil:
		return nil
	case *seconds < 0:
		return errNoTimeout
	}
	return checkTimeout(*seconds)
}

func (s *Server) refreshE2BSandbox(c *call) error {
	return s.changeTimeout(c, sandboxes.TimeoutChange{ExtendOnly: true})
}

func (s *Server) setE2BTimeout(c *call) error {
	return s.changeTimeout(c, sandboxes.TimeoutChange{ExtendOnly: false})
}

// changeTimeout applies a change to the sandbox that the path names. One that only extends may have no seconds.
func (s *Server) changeTimeout(c *call, change sandboxes.TimeoutChange) error {
	body, err := decodeBody[timeoutBody](c, finding.MaxRequestSize)
	if err != nil {
		return err
	}
	if body.seconds() == nil && !change.ExtendOnly {
		return errNoTimeout
	}
	if err := body.check(); err != nil {
		return err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	if _, err := s.applyTimeout(c, found, body, change); err != nil {
		return err
	}
	return c.replyEmpty(http.StatusNoContent)
}

// applyTimeout completes a change with the seconds of a checked body. Without any, it does nothing.
func (s *Server) applyTimeout(
	c *call, found *sandboxes.Sandbox, body timeoutBody, change sandboxes.TimeoutChange,
) (*sandboxes.Sandbox, error) {
	if body.seconds() == nil {
		return found, nil
	}
	change.Remaining = time.Duration(*body.seconds()) * time.Second
	return s.Sandboxes.SetTimeout(c.Context(), c.caller, found, change)
}
