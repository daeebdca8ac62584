package connlimit

import (
	"container/list"
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"helm-sandbox/internal/server/metrics"
)

type connKey struct{}

// conn is a connection that its listener counts while it is spare.
type conn struct {
	net.Conn
	listener *listener
	source   netip.Addr

	// group is nil while the connection is held, and once it is closed.
	group    *group
	element  *list.Element
	arrival  uint64
	bytes    int
	weight   int
	isClosed bool
}

// Hold keeps a request's connection open until release is called, and lifts its timeouts. The caller must bound how
// many it holds. Afterwards the connection is one of the owner's spare ones, which no one else can crowd out.
func Hold(ctx context.Context, owner string) (release func()) {
	c, ok := ctx.Value(connKey{}).(*conn)
	if !ok {
		return func() {}
	}
	c.leaveGroup()
	// A deadline fails only on a closed connection.
	_ = c.SetDeadline(time.Time{})
	return func() {
		// net/http has yet to read the rest of the body, and to write the rest of the reply.
		_ = c.SetReadDeadline(time.Now().Add(ReadTimeout))
		_ = c.SetWriteDeadline(time.Now().Add(WriteTimeout))
		c.makeSpare(owner)
	}
}

// update changes a connection under the lock, and then closes those for which its group has no room.
func (c *conn) update(change func()) {
	var evicted []net.Conn
	c.listener.mu.Lock()
	change()
	if c.group != nil {
		evicted = c.listener.makeRoom(c.group)
	}
	c.listener.mu.Unlock()
	for _, socket := range evicted {
		metrics.EvictedConnections.Inc()
		_ = socket.Close() // Its reader sees the error, and ends.
	}
}

func (c *conn) makeSpare(owner string) {
	c.update(func() {
		if !c.isClosed && c.group == nil {
			c.listener.groupOf(owner).add(c)
		}
	})
}

func (c *conn) leaveGroup() {
	c.update(func() {
		if c.group != nil {
			c.group.remove(c)
		}
	})
}

// forgetRequest counts a connection that has become idle as new.
func (c *conn) forgetRequest() {
	c.update(func() {
		if g := c.group; g != nil {
			g.remove(c)
			g.add(c)
		}
	})
}

// maxCountedBytes is about the most that headers can take. What follows them on a spare connection is discarded.
const maxCountedBytes = 64 << 10

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.update(func() {
		if c.group != nil {
			c.group.setBytes(c, min(c.bytes+n, maxCountedBytes))
		}
	})
	return n, err
}

func (c *conn) Close() error {
	c.update(func() { c.isClosed = true })
	c.leaveGroup()
	return c.Conn.Close()
}

// CloseWrite lets net/http end a reply before it closes, and lets a WebSocket close in one direction.
func (c *conn) CloseWrite() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		return tcp.CloseWrite()
	}
	return errors.ErrUnsupported
}
