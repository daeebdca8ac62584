// Package webhookport serves the webhooks' port, to the API server only.
//
// Managed clusters give a webhook no client certificate, so each webhook also has a secret path. The webhook
// configurations are the one record of those paths: Keeper writes them there, and Paths accepts what they name.
package webhookport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/go-logr/logr"
	"golang.org/x/sync/semaphore"
	"sigs.k8s.io/controller-runtime/pkg/webhook"

	"helm-sandbox/internal/server/connlimit"
)

const (
	// callTimeout is the longest that an API server can be told to wait for a webhook.
	callTimeout    = 30 * time.Second
	maxHeaderBytes = 16 << 10
	// drainTime is how long a stopping replica still serves. Closing an idle connection can catch a call that is on
	// its way, and the API server does not send that again.
	drainTime = time.Second
	// maxSpareConnections applies to those that have not called an accepted path, and again to the idle ones that have.
	maxSpareConnections = 512
	// maxHeldCalls is more than an API server has in flight by default.
	maxHeldCalls = 1024
	// pathHolder is the owner of the connections that have called an accepted path.
	pathHolder = "api-server"
)

// Server is controller-runtime's webhook server behind a listener of its own, which knows its callers.
// A handler is registered under its plain path, so that no secret reaches the metrics or the log.
type Server struct {
	webhook.Server
	Addr           string
	Paths          *Paths
	Clients        Clients
	GetCertificate func(*tls.ClientHelloInfo) (*tls.Certificate, error)
}

// Start serves until the context ends, and then finishes the calls in flight.
func (s *Server) Start(ctx context.Context) error {
	server := s.httpServer(ctx)
	listener, err := connlimit.Listen(ctx, server, maxSpareConnections)
	if err != nil {
		return fmt.Errorf("opening the webhooks' port: %w", err)
	}
	failed := make(chan error, 1)
	go func() { failed <- server.ServeTLS(listener, "", "") }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving the webhooks: %w", err)
	case <-ctx.Done():
	}
	time.Sleep(drainTime)
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), callTimeout)
	defer cancel()
	return errors.Join(server.Shutdown(deadline), server.Close())
}

func (s *Server) httpServer(ctx context.Context) *http.Server {
	config := &tls.Config{GetCertificate: s.GetCertificate}
	s.Clients.require(config)
	// Without HTTP/2 a connection carries one call, so the bound on connections is a bound on calls too.
	protocols := &http.Protocols{}
	protocols.SetHTTP1(true)
	return &http.Server{
		Addr:           s.Addr,
		Handler:        draining(ctx, s.acceptedOnly(holding(maxHeldCalls, s.WebhookMux()))),
		TLSConfig:      config,
		Protocols:      protocols,
		MaxHeaderBytes: maxHeaderBytes,
		BaseContext:    func(net.Listener) context.Context { return context.WithoutCancel(ctx) },
		// Anyone can fail a handshake, and must not fill the log that way.
		ErrorLog: slog.NewLogLogger(logr.ToSlogHandler(logr.FromContextOrDiscard(ctx)), slog.LevelDebug),
	}
}

// draining ends each connection with its next reply once the context has ended, so that callers move to other replicas.
func draining(ctx context.Context, next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if ctx.Err() != nil {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	}
}

// acceptedOnly passes a call on under its plain path, and refuses any other without reading its body.
func (s *Server) acceptedOnly(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		plain, accepted := s.Paths.resolve(r.Context(), r.URL.Path)
		if !accepted {
			w.Header().Set("Connection", "close")
			http.NotFound(w, r)
			return
		}
		call := r.Clone(r.Context())
		call.URL.Path = plain
		call.URL.RawPath = ""
		next.ServeHTTP(w, call)
	}
}

// holding keeps the connections of up to limit calls from being closed to make room. A further call is served on a
// spare connection. Refusing it would let someone with a leaked path lock the API server out.
func holding(limit int64, next http.Handler) http.HandlerFunc {
	held := semaphore.NewWeighted(limit)
	return func(w http.ResponseWriter, r *http.Request) {
		if held.TryAcquire(1) {
			defer held.Release(1)
			release := connlimit.Hold(r.Context(), pathHolder)
			defer release()
		}
		// A deadline fails only on a closed connection.
		controller := http.NewResponseController(w)
		deadline := time.Now().Add(callTimeout)
		_ = controller.SetReadDeadline(deadline)
		_ = controller.SetWriteDeadline(deadline)
		next.ServeHTTP(w, r)
	}
}
