// Package httpapi is the HTTP door: agent-sandbox's, Sandbox0's and E2B's routes, the forwarder, and the web page.
package httpapi

import (
	"context"
	"errors"
	"net"
	"net/http"
	"strings"
	"time"

	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/status"
	"helm-sandbox/internal/server/templates"
)

// Server serves the API on every replica.
type Server struct {
	Addr      string
	Keys      *auth.Keys
	Signer    *auth.Signer
	Library   *templates.Library
	Sandboxes *sandboxes.Service
	Status    *status.Reporter
	Builds    *builds.Service
}

// NeedLeaderElection is false: either replica can answer.
func (*Server) NeedLeaderElection() bool { return false }

// Start serves until the context ends, and then lets the requests in flight finish.
func (s *Server) Start(ctx context.Context) error {
	// There is no limit on writing, since a create waits for its pod, and a forwarded stream has no end.
	server := &http.Server{
		Addr: s.Addr, Handler: s.handler(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		BaseContext: func(net.Listener) context.Context { return context.WithoutCancel(ctx) },
	}
	failed := make(chan error, 1)
	go func() { failed <- server.ListenAndServe() }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	const drain = 25 * time.Second
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), drain)
	defer cancel()
	if server.Shutdown(draining) != nil {
		return server.Close()
	}
	return nil
}

// Ready is a readiness check.
func (s *Server) Ready(r *http.Request) error {
	return errors.Join(s.Keys.Ready(r), s.Signer.Ready(r), s.Library.Ready(r))
}

// access is who may call a route.
type access int

const (
	anyone access = iota
	anyKey
	adminKey
)

// call is one request, from a known caller unless its route is open to anyone.
type call struct {
	*http.Request
	w      http.ResponseWriter
	caller auth.Caller
}

func keyOf(r *http.Request) string {
	if scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " "); r.Header.Get("X-API-Key") == "" && strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(key)
	}
	return r.Header.Get("X-API-Key")
}

var errNoKey = fail(http.StatusUnauthorized, "send a valid key in X-API-Key, or as a Bearer token")

func (s *Server) serve(d dialect, rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		caller, known := s.Keys.Find(keyOf(r))
		var err error
		switch {
		case rt.access != anyone && !known:
			w.Header().Set("WWW-Authenticate", "Bearer")
			err = errNoKey
		case rt.access == adminKey && !caller.Admin:
			err = fail(http.StatusForbidden, "only an admin's key may do this")
		default:
			err = rt.handle(s, &call{Request: r, w: w, caller: caller})
		}
		if err != nil {
			d.refuse(w, r, err)
		}
	}
}
