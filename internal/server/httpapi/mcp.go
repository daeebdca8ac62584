package httpapi

import (
	"bytes"
	"io"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"helm-sandbox/internal/server/mcp"
)

const (
	maxMCPBodySize = 1 << 20
	// maxOpenMCPRequests is for each team.
	maxOpenMCPRequests = 32
	// mcpWriteTimeout ends a request whose caller has stopped reading the reply.
	mcpWriteTimeout = mcp.MaxCallTime + time.Minute
)

// teamSlots has a semaphore for each team. Only the keys Secret names teams, so no caller can make it grow.
type teamSlots struct {
	mu     sync.Mutex
	byTeam map[string]*semaphore.Weighted
}

func (s *teamSlots) of(team string) *semaphore.Weighted {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byTeam == nil {
		s.byTeam = map[string]*semaphore.Weighted{}
	}
	if s.byTeam[team] == nil {
		s.byTeam[team] = semaphore.NewWeighted(maxOpenMCPRequests)
	}
	return s.byTeam[team]
}

// serveMCP bounds a request, and passes it to the tools, which write their own lines in the log.
func (s *Server) serveMCP(c *call) error {
	slots := s.mcpSlots.of(c.caller.Team)
	if !slots.TryAcquire(1) {
		c.writer.Header().Set("Retry-After", "1")
		return statusErrorf(http.StatusTooManyRequests,
			"your team already has %d MCP requests open on this replica; wait for one to end", maxOpenMCPRequests)
	}
	defer slots.Release(1)

	body, err := c.readBody(maxMCPBodySize)
	if err != nil {
		return err
	}
	// A batch would run any number of calls in one slot. The protocol dropped batches in its version 2025-06-18.
	if bytes.HasPrefix(bytes.TrimSpace(body), []byte("[")) {
		return badRequestf("a JSON-RPC batch is not accepted; send each message in a request of its own")
	}
	c.Body = io.NopCloser(bytes.NewReader(body))
	if err := http.NewResponseController(c.writer).SetWriteDeadline(time.Now().Add(mcpWriteTimeout)); err != nil {
		return err
	}
	s.MCP.Serve(c.writer, c.Request, c.caller)
	return nil
}
