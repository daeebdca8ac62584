package httpapi

import (
	"bytes"
	"io"
	"net/http"
	"time"

	"helm-sandbox/internal/server/mcp"
)

const (
	maxMCPBodySize = 1 << 20
	// maxOpenMCPRequests is for each team.
	maxOpenMCPRequests = 32
	// mcpWriteTimeout ends a request whose caller has stopped reading the reply.
	mcpWriteTimeout = mcp.MaxCallTime + time.Minute
)

// serveMCP bounds a request, and passes it to the tools, which write their own lines in the log.
func (s *Server) serveMCP(c *call) error {
	release, err := s.mcpSlots.take(c, maxOpenMCPRequests, "MCP requests")
	if err != nil {
		return err
	}
	defer release()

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
