package proxy

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"helm-sandbox/internal/core/network"
)

const (
	// A pod may be new, or have just changed its rules, and the cache not show that yet.
	cachePatience = time.Second
	cacheInterval = 25 * time.Millisecond

	lookupTimeout = 10 * time.Second
	// maxAddresses bounds the time that a name with many dead addresses can take.
	maxAddresses = 8
)

var errTrace = &network.Refusal{Rule: "credentials", Message: "TRACE would show the credential: use another method"}

// passage is one thing that a client has asked for. It does not change once it has been allowed.
type passage struct {
	password string
	target   network.Target
	// isTunnel is set for a CONNECT, and isOpened for a request inside a tunnel whose TLS the proxy has opened.
	isTunnel, isOpened bool

	// decide fills in the rest.
	caller *caller
	// addresses are those of the target that the rules allow. The proxy connects to no other.
	addresses []netip.Addr
	// headers are the credentials.
	headers map[string]string
}

// decide returns nil if a passage is allowed, and then makes it the client's current one.
func (p *proxy) decide(r *http.Request, way *passage) (err error) {
	ctx := r.Context()
	client := clientOf(ctx)
	if way.caller, err = p.awaitCaller(ctx, way.password, client.address); err != nil {
		return err
	}
	if err := client.countFor(way.caller.tenant()); err != nil {
		return err
	}
	if err := way.caller.rules.CheckTarget(way.target); err != nil {
		return err
	}
	if err := checkOpened(r, way); err != nil {
		return err
	}
	if way.addresses, err = p.allowedAddresses(ctx, way); err != nil {
		return err
	}
	// A credential never travels without TLS.
	if way.isTunnel || way.isOpened {
		way.headers, err = p.pods.headersFor(ctx, way.caller, way.target)
	}
	if err == nil {
		client.passage.Store(way)
	}
	return err
}

func (p *proxy) awaitCaller(ctx context.Context, password string, address netip.Addr) (*caller, error) {
	deadline := time.Now().Add(cachePatience)
	for {
		found, err := p.pods.identify(ctx, password, address)
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return found, err
		}
		time.Sleep(cacheInterval)
	}
}

// checkOpened refuses a request that could take a credential to another site at the same address, or bring it back.
func checkOpened(r *http.Request, way *passage) error {
	if !way.isOpened {
		return nil
	}
	if r.Method == http.MethodTrace || r.Method == http.MethodConnect {
		return errTrace
	}
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = r.Host
	}
	if !way.target.HasName(host) {
		return otherHost(way.target)
	}
	return nil
}

func otherHost(target network.Target) error {
	return &network.Refusal{Rule: "host", Message: "the tunnel is for " + target.Host + ": open another for another host"}
}

func (p *proxy) allowedAddresses(ctx context.Context, way *passage) ([]netip.Addr, error) {
	addresses, err := p.lookUp(ctx, way.target)
	if err != nil {
		return nil, err
	}
	var refusal error
	addresses = slices.DeleteFunc(addresses, func(address netip.Addr) bool {
		err := way.caller.rules.CheckAddress(way.target, address)
		if err != nil {
			refusal = err
		}
		return err != nil
	})
	if len(addresses) == 0 {
		return nil, refusal
	}
	return addresses[:min(len(addresses), maxAddresses)], nil
}

func (p *proxy) lookUp(ctx context.Context, target network.Target) ([]netip.Addr, error) {
	if address, isAddress := target.Address(); isAddress {
		return []netip.Addr{address}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
	defer cancel()
	// The final dot keeps the resolver from trying the name in the proxy's own namespace.
	addresses, err := p.outside.Lookup(ctx, "ip", target.Host+".")
	if dnsErr, ok := errors.AsType[*net.DNSError](err); ok && dnsErr.IsNotFound || err == nil && len(addresses) == 0 {
		return nil, fmt.Errorf("there is no host %s", target.Host)
	}
	if err != nil {
		return nil, fmt.Errorf("the name %s could not be looked up: try again", target.Host)
	}
	return addresses, nil
}

// isStillAllowed reports whether a client may keep its connection, under its pod's rules as they are now.
func (p *proxy) isStillAllowed(ctx context.Context, c *clientConn) bool {
	way := c.passage.Load()
	if way == nil {
		return true
	}
	now, err := p.pods.identify(ctx, way.password, c.address)
	if errors.Is(err, errNoGrant) || errors.Is(err, errUnknownPod) {
		// The watches of pods, ReplicaSets and policies may be a moment apart while a pod changes hands.
		if !c.wasUnknown {
			c.wasUnknown = true
			return true
		}
	}
	c.wasUnknown = false
	if err == nil {
		err = now.rules.CheckTarget(way.target)
	}
	for _, address := range way.addresses {
		if err == nil {
			err = now.rules.CheckAddress(way.target, address)
		}
	}
	if err != nil {
		p.record(c, way, err)
	}
	return err == nil
}
