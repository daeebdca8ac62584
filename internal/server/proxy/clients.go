package proxy

import (
	"context"
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"helm-sandbox/internal/core/network"
)

// What one replica holds open, and how fast one pod may ask. docs/network.md states them.
const (
	maxConnections         = 4096
	maxTenantConnections   = 1024
	maxAddressConnections  = 128
	requestsPerSecond      = 200
	requestBurst           = 400
	permissionPollInterval = time.Second
)

var errTooMany = &network.Refusal{
	Rule:    "limit",
	Message: fmt.Sprintf("the team's sandboxes hold %d connections through the proxy: close some", maxTenantConnections),
}

// clients counts the connections from pods.
type clients struct {
	mu       sync.Mutex
	open     map[*clientConn]bool
	sources  map[netip.Addr]*source
	byTenant map[string]int
}

// source is what one address uses.
type source struct {
	connections int
	pace        *rate.Limiter
}

func newClients() *clients {
	return &clients{open: map[*clientConn]bool{}, sources: map[netip.Addr]*source{}, byTenant: map[string]int{}}
}

// clientConn is a pod's connection. It passes on all of a TCP connection's methods, so the kernel does the copying.
type clientConn struct {
	*net.TCPConn
	clients *clients
	address netip.Addr
	pace    *rate.Limiter
	// passage is the last one that was allowed.
	passage atomic.Pointer[passage]
	// wasUnknown belongs to watch.
	wasUnknown bool

	// The clients' lock guards the rest.
	tenant    string
	transport *http.Transport
	upstream  net.Conn
}

type limitedListener struct {
	net.Listener
	clients *clients
}

func (all *clients) limit(listener net.Listener) net.Listener {
	return limitedListener{Listener: listener, clients: all}
}

func (l limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if admitted := l.clients.admit(conn); admitted != nil {
			return admitted, nil
		}
		_ = conn.Close() // The client sees a reset.
	}
}

// admit returns nil if there is no room for a connection.
func (all *clients) admit(conn net.Conn) *clientConn {
	tcp, _ := conn.(*net.TCPConn)
	remote, _ := conn.RemoteAddr().(*net.TCPAddr)
	address := remote.AddrPort().Addr().Unmap()

	all.mu.Lock()
	defer all.mu.Unlock()
	from := all.sources[address]
	if from == nil {
		from = &source{pace: rate.NewLimiter(requestsPerSecond, requestBurst)}
		all.sources[address] = from
	}
	if from.connections >= maxAddressConnections || len(all.open) >= maxConnections && !all.evictStranger() {
		return nil
	}
	from.connections++
	c := &clientConn{TCPConn: tcp, clients: all, address: address, pace: from.pace}
	all.open[c] = true
	return c
}

// evictStranger closes a connection that has not shown whose it is, so that no crowd of those keeps a sandbox out.
func (all *clients) evictStranger() bool {
	for c := range all.open {
		if c.tenant == "" {
			c.release()
			_ = c.TCPConn.Close() // Its reader sees the error, and ends.
			return true
		}
	}
	return false
}

func (all *clients) count() int {
	all.mu.Lock()
	defer all.mu.Unlock()
	return len(all.open)
}

// watch closes each connection that is no longer allowed, and all of them when the context ends.
func (all *clients) watch(ctx context.Context, isAllowed func(context.Context, *clientConn) bool) {
	ticker := time.NewTicker(permissionPollInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
		for _, c := range all.sweep() {
			if ctx.Err() != nil || !isAllowed(ctx, c) {
				_ = c.Close() // Its reader sees the error, and ends.
			}
		}
	}
}

// sweep forgets the addresses that have been quiet, and returns the open connections.
func (all *clients) sweep() []*clientConn {
	all.mu.Lock()
	defer all.mu.Unlock()
	maps.DeleteFunc(all.sources, func(_ netip.Addr, from *source) bool {
		return from.connections == 0 && from.pace.Tokens() >= requestBurst
	})
	return slices.Collect(maps.Keys(all.open))
}

// countFor charges the connection to a tenant, the first time that it is known whose it is.
func (c *clientConn) countFor(tenant string) error {
	all := c.clients
	all.mu.Lock()
	defer all.mu.Unlock()
	if c.tenant != "" || !all.open[c] {
		return nil
	}
	if all.byTenant[tenant] >= maxTenantConnections {
		return errTooMany
	}
	c.tenant = tenant
	all.byTenant[tenant]++
	return nil
}

// transportOr returns the connection's own transport, so that no pod is given another's connection to a site.
func (c *clientConn) transportOr(create func() *http.Transport) *http.Transport {
	c.clients.mu.Lock()
	defer c.clients.mu.Unlock()
	if c.transport == nil {
		c.transport = create()
	}
	return c.transport
}

// tunnelTo makes the other end of a tunnel close with this one.
func (c *clientConn) tunnelTo(upstream net.Conn) {
	c.clients.mu.Lock()
	defer c.clients.mu.Unlock()
	c.upstream = upstream
}

func (c *clientConn) Close() error {
	c.clients.mu.Lock()
	c.release()
	transport, upstream := c.transport, c.upstream
	c.clients.mu.Unlock()
	if transport != nil {
		transport.CloseIdleConnections()
	}
	if upstream != nil {
		_ = upstream.Close() // The relay may have closed it.
	}
	return c.TCPConn.Close()
}

// release needs the clients' lock.
func (c *clientConn) release() {
	all := c.clients
	if !all.open[c] {
		return
	}
	delete(all.open, c)
	all.sources[c.address].connections--
	if c.tenant == "" {
		return
	}
	all.byTenant[c.tenant]--
	if all.byTenant[c.tenant] == 0 {
		delete(all.byTenant, c.tenant)
	}
}

type clientKey struct{}

func withClient(ctx context.Context, conn net.Conn) context.Context {
	if opened, ok := conn.(*tls.Conn); ok {
		conn = opened.NetConn()
	}
	return context.WithValue(ctx, clientKey{}, conn)
}

func clientOf(ctx context.Context) *clientConn {
	c, _ := ctx.Value(clientKey{}).(*clientConn)
	return c
}
