package httpapi

import (
	"errors"

	"helm-sandbox/internal/core/sandbox"
	"helm-sandbox/internal/server/sandboxes"
)

// This file has the steps that agent-sandbox's and E2B's routes for sandboxes share.

const (
	maxTimeoutSeconds = 86400
	// prewarmKey, in a request's metadata, is OpenKruise's way to ask for a cold start.
	prewarmKey = "e2b.agents.kruise.io/prewarm-strategy"
)

func checkTimeout(seconds int) error {
	if seconds > maxTimeoutSeconds {
		return badRequestf("timeout is %d s, above the limit of %d", seconds, maxTimeoutSeconds)
	}
	return nil
}

func wantsColdStart(metadata map[string]looseString) bool {
	return metadata[prewarmKey] == "none"
}

// startSandbox creates a sandbox, and returns when it is ready.
func (s *Server) startSandbox(c *call, request sandbox.Request) (*sandboxes.Sandbox, error) {
	request.IdempotencyKey = c.Header.Get(sandboxes.IdempotencyHeader)
	created, err := s.Sandboxes.Create(c.Context(), c.caller, request)
	if failed, ok := errors.AsType[*sandboxes.StartError](err); ok {
		c.log.Object = s.sandboxLogName(c.caller, failed.Name)
	}
	if err != nil {
		return nil, err
	}
	s.noteSandbox(c, created)
	c.log.Detail = created.LogDetail()
	return created, nil
}

// findSandbox returns the caller's sandbox that the path names.
func (s *Server) findSandbox(c *call) (*sandboxes.Sandbox, error) {
	found, err := s.Sandboxes.Get(c.Context(), c.caller, c.PathValue("id"))
	if err != nil {
		return nil, err
	}
	s.noteSandbox(c, found)
	return found, nil
}

// removeSandbox deletes the caller's sandbox that the path names.
func (s *Server) removeSandbox(c *call) error {
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	return s.Sandboxes.Delete(c.Context(), found)
}

// noteSandbox names the sandbox that a call acts on, for the log.
func (s *Server) noteSandbox(c *call, found *sandboxes.Sandbox) {
	c.log.Object = logName(found.Object.Namespace, found.Object.Name)
	c.log.Template = found.Template
}
