// Package mcp offers a team's sandboxes as tools of the Model Context Protocol.
package mcp

import (
	"context"
	"net/http"

	"github.com/go-logr/logr"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
	"helm-sandbox/internal/version"
)

const instructions = "These tools give you throwaway Linux sandboxes. Call create_sandbox, pass the ID that it " +
	"returns to the tools for commands and files, and call delete_sandbox when you have finished."

// Backend is what the tools act on.
type Backend struct {
	Library   *templates.Library
	Sandboxes *sandboxes.Service
	// Daemon returns the way to a sandbox's daemon. It chooses the address of each request, and adds the token.
	Daemon func(context.Context, *sandboxes.Sandbox) (http.RoundTripper, error)
}

// Server speaks the protocol's streamable HTTP transport. It keeps no sessions, so any replica can serve any request.
type Server struct {
	handler http.Handler
}

// NewServer returns a server that has every tool.
func NewServer(backend Backend) *Server {
	server := sdk.NewServer(&sdk.Implementation{Name: apis.ServerName, Version: version.Number}, &sdk.ServerOptions{
		Instructions: instructions,
		// The tools never change, so a client has no reason to hold a stream open.
		Capabilities: &sdk.ServerCapabilities{Tools: &sdk.ToolCapabilities{}},
	})
	addTools(server, &backend)
	getServer := func(*http.Request) *sdk.Server { return server }
	return &Server{handler: sdk.NewStreamableHTTPHandler(getServer, &sdk.StreamableHTTPOptions{
		Stateless: true,
		// That check is for a server without keys. It would refuse a proxy in our own pod, which keeps the Host.
		DisableLocalhostProtection: true,
	})}
}

// Serve answers one request of a caller whose key has been checked.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request, caller auth.Caller) {
	ctx := logr.NewContext(r.Context(), logr.FromContextOrDiscard(r.Context()).WithName("mcp"))
	ctx = context.WithValue(ctx, originKey{}, origin{caller: caller, ctx: ctx})
	s.handler.ServeHTTP(w, r.WithContext(ctx))
}

// origin is the HTTP request that a tool's call came in.
type origin struct {
	caller auth.Caller
	// ctx ends when the caller disconnects. The context that the SDK gives to a tool has only its values.
	ctx context.Context
}

type originKey struct{}
