// Package connlimit bounds the connections of an HTTP server on which nothing is being done for a known caller.
//
// Such a connection is spare: it is idle, its headers have not arrived, or its request has no right to be served. A
// listener that stopped accepting at a limit would let spare connections lock everyone out. This one always accepts,
// and closes a spare connection to make room.
package connlimit

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"time"
)

const (
	// ReadTimeout is how long a request may take to arrive, body and all, unless its connection is held.
	ReadTimeout = 10 * time.Second
	// WriteTimeout is how long a reply may take to be read, unless its connection is held.
	WriteTimeout = 30 * time.Second
	idleTimeout  = 2 * time.Minute
)

// Listen opens a server's address, and gives the server its timeouts. Each owner may have limit spare connections, and
// so may all those together who have not shown who they are.
func Listen(ctx context.Context, server *http.Server, limit int) (net.Listener, error) {
	inner, err := (&net.ListenConfig{}).Listen(ctx, "tcp", server.Addr)
	if err != nil {
		return nil, err
	}
	server.ReadHeaderTimeout = ReadTimeout
	server.ReadTimeout = ReadTimeout
	server.WriteTimeout = WriteTimeout
	server.IdleTimeout = idleTimeout
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context {
		return context.WithValue(ctx, connKey{}, belowTLS(c))
	}
	server.ConnState = func(c net.Conn, state http.ConnState) {
		if ours, ok := belowTLS(c).(*conn); ok && state == http.StateIdle {
			ours.forgetRequest()
		}
	}
	return &listener{Listener: inner, limit: limit, groups: map[string]*group{}}, nil
}

// belowTLS returns the connection that the listener accepted, which a server of HTTPS wraps.
func belowTLS(c net.Conn) net.Conn {
	if secured, ok := c.(*tls.Conn); ok {
		return secured.NetConn()
	}
	return c
}

type listener struct {
	net.Listener
	limit int

	// mu guards the groups, and the fields of their connections.
	mu     sync.Mutex
	groups map[string]*group
}

func (l *listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: accepted, listener: l}
	if address, err := netip.ParseAddrPort(accepted.RemoteAddr().String()); err == nil {
		c.source = address.Addr()
	}
	c.makeSpare("")
	return c, nil
}

// groupOf needs the lock.
func (l *listener) groupOf(owner string) *group {
	if l.groups[owner] == nil {
		l.groups[owner] = &group{sources: map[netip.Addr]*source{}}
	}
	return l.groups[owner]
}

// makeRoom removes connections until a group is within the limit. It needs the lock, and returns the sockets to close
// without it: Close waits for a socket's reader.
func (l *listener) makeRoom(g *group) (evicted []net.Conn) {
	for g.weight > l.limit {
		victim := g.victim()
		g.remove(victim)
		victim.isClosed = true
		evicted = append(evicted, victim.Conn)
	}
	return evicted
}
