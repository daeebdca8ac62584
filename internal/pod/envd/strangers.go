package envd

import (
	"context"
	"net"
	"net/http"
	"slices"
	"sync"
)

// maxStrangers leaves half of the connections for the callers who have the token.
const maxStrangers = maxConnections / 2

// strangers are the connections on which no token has been shown yet. Any pod can open them, so the oldest gives way
// to a new one, and a neighbour cannot hold them all.
type strangers struct {
	mu sync.Mutex
	// connections has the oldest first.
	connections []net.Conn
}

type connectionKey struct{}

// add is the server's ConnContext.
func (s *strangers) add(ctx context.Context, connection net.Conn) context.Context {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.connections) == maxStrangers {
		_ = s.connections[0].Close() // It may have ended already.
		s.connections = slices.Delete(s.connections, 0, 1)
	}
	s.connections = append(s.connections, connection)
	return context.WithValue(ctx, connectionKey{}, connection)
}

func (s *strangers) remove(connection net.Conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.connections = slices.DeleteFunc(s.connections, func(other net.Conn) bool { return other == connection })
}

// trust keeps a request's connection from giving way.
func (s *strangers) trust(r *http.Request) {
	if connection, ok := r.Context().Value(connectionKey{}).(net.Conn); ok {
		s.remove(connection)
	}
}
