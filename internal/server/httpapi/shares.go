package httpapi

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"time"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/fairshare"
)

// kindsByPattern has the routes whose action does not tell their cost.
var kindsByPattern = map[string]fairshare.Kind{
	"POST /api/v1/explain":      fairshare.Writes,
	"POST /api/v1/config/check": fairshare.Writes,

	"GET /api/v1/checkpoints":  fairshare.Lists,
	"GET /api/v1/pool-history": fairshare.Lists,

	"GET /api/v1/overview":  fairshare.Lists,
	"GET /api/v1/sandbox":   fairshare.Lists,
	"GET /api/v1/templates": fairshare.Lists,
	"GET /templates":        fairshare.Lists,
	"GET /v2/templates":     fairshare.Lists,
	"GET /sandboxes":        fairshare.Lists,
	"GET /v2/sandboxes":     fairshare.Lists,
	"GET /snapshots":        fairshare.Lists,

	// Each call may make a NetworkPolicy, as a create may.
	"PUT /sandboxes/{id}/network": fairshare.Creates,

	"POST /sandboxes/{id}/snapshots": fairshare.Uploads,
	"POST /sandboxes/{id}/fork":      fairshare.Uploads,

	"POST /mcp":                   fairshare.Relays,
	"GET /sandboxes/{id}/logs":    fairshare.Relays,
	"GET /v2/sandboxes/{id}/logs": fairshare.Relays,
	"GET /sandboxes/{id}/metrics": fairshare.Relays,
	"GET /sandboxes/metrics":      fairshare.Relays,
}

var writeActions = []audit.Action{
	audit.CreateTemplate, audit.UpdateTemplate, audit.DeleteTemplate,
	audit.CreateBuild, audit.StartBuild, audit.DeleteBuild, audit.ChangeConfig,
}

// kind returns the share that a route's requests count against.
func (rt route) kind() fairshare.Kind {
	if kind, ok := kindsByPattern[rt.pattern]; ok {
		return kind
	}
	switch {
	case rt.action == audit.CreateSandbox:
		return fairshare.Creates
	case slices.Contains(writeActions, rt.action):
		return fairshare.Writes
	}
	return fairshare.Calls
}

// maxBufferedBody is one byte more than most routes accept, so that the end of such a body is always seen.
const maxBufferedBody = finding.MaxRequestSize + 1

// inShare runs a handler when it is the call's turn in one of a team's shares.
func (s *Server) inShare(c *call, team string, kind fairshare.Kind, handle func() error) error {
	size := headerSize(c.Request)
	// An upload is streamed, and so takes no memory for its body.
	isBuffered := c.ContentLength != 0 && kind != fairshare.Uploads
	if isBuffered {
		size += int(min(max(c.ContentLength, 0), maxBufferedBody))
	}
	ticket, err := s.Shares.Open(team, kind, size)
	if err != nil {
		return err
	}
	defer ticket.Close()
	defer connlimit.Hold(c.Context(), "team "+team)()

	if isBuffered {
		if err := c.bufferBody(ticket); err != nil {
			return err
		}
	}
	if err := ticket.Wait(c.Context()); err != nil {
		return err
	}
	c.hadTurn = true
	c.Request = c.WithContext(fairshare.NewContext(c.Context(), ticket))
	return handle()
}

// bufferBody reads a body before its request waits. A stalled body then takes no turn, and net/http notices a caller
// who leaves the queue.
func (c *call) bufferBody(ticket *fairshare.Ticket) error {
	// net/http lifts the deadline when the body ends.
	_ = http.NewResponseController(c.writer).SetReadDeadline(time.Now().Add(readBodyTimeout))
	headers := headerSize(c.Request)
	var buffer bytes.Buffer
	for buffer.Len() < maxBufferedBody {
		_, err := io.CopyN(&buffer, c.Body, int64(min(fairshare.UnitSize, maxBufferedBody-buffer.Len())))
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			c.writer.Header().Set("Connection", "close")
			return badRequestf("reading the body: %v", err)
		}
		if err := ticket.Grow(headers + buffer.Len()); err != nil {
			return err
		}
	}
	// net/http judges by the original request's body whether the connection can be used again.
	original := c.Body
	c.Request = c.WithContext(c.Context())
	c.Body = io.NopCloser(io.MultiReader(&buffer, original))
	return nil
}

// headerSize estimates the memory that a request's line and headers take.
func headerSize(r *http.Request) int {
	const perField = 64
	size := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += perField + len(name) + len(value)
		}
	}
	return size
}
