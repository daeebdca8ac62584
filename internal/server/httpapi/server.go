package httpapi

import (
	"context"
	"errors"
	"net"
	"net/http"

	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/checkpoints"
	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/fairshare"
	"helm-sandbox/internal/server/forwarder"
	"helm-sandbox/internal/server/mcp"
	"helm-sandbox/internal/server/poolhistory"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

const (
	// maxSpareConnections is for each team, and for all callers together who have shown no key.
	maxSpareConnections = 1024
	maxHeaderBytes      = 64 << 10
)

// Server serves the API on every replica.
type Server struct {
	Addr        string
	Keys        *auth.Keys
	Signer      *auth.Signer
	Library     *templates.Library
	Sandboxes   *sandboxes.Service
	Status      *status.Reporter
	PoolHistory *poolhistory.Recorder
	Builds      *builds.Service
	Checkpoints *checkpoints.Store
	MCP         *mcp.Server
	Forwarder   *forwarder.Forwarder
	// Domain is the one under which <port>-<ID> reaches the API. It may be empty.
	Domain string
	Shares fairshare.Shares

	mcpSlots teamSlots
	logSlots teamSlots
}

// NeedLeaderElection is false, because any replica can answer.
func (*Server) NeedLeaderElection() bool { return false }

// Start serves until the context ends, and then lets the requests in flight finish.
func (s *Server) Start(ctx context.Context) error {
	requests, cancelRequests := context.WithCancelCause(context.WithoutCancel(ctx))
	defer cancelRequests(nil)
	server := &http.Server{
		Addr:           s.Addr,
		Handler:        newRouter(s),
		MaxHeaderBytes: maxHeaderBytes,
		BaseContext:    func(net.Listener) context.Context { return requests },
	}
	listener, err := connlimit.Listen(ctx, server, maxSpareConnections)
	if err != nil {
		return err
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return shutDown(ctx, server, cancelRequests, finishTimeout)
	}
}

// Ready is a readiness check.
func (s *Server) Ready(r *http.Request) error {
	return errors.Join(s.Keys.Ready(r), s.Signer.Ready(r), s.Library.Ready(r))
}
