package proxy

import (
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"testing"
)

// fromAddress is a connection that only has a remote address.
type fromAddress struct {
	net.Conn
	address netip.Addr
}

func (c fromAddress) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(c.address, 1))
}

func admitFrom(all *clients, host int) *clientConn {
	c := all.admit(fromAddress{address: netip.AddrFrom4([4]byte{10, 0, byte(host >> 8), byte(host)})})
	if c != nil {
		c.TCPConn = &net.TCPConn{}
	}
	return c
}

func TestNoAddressAndNoTeamTakesAllConnections(t *testing.T) {
	all := newClients()
	var last *clientConn
	for i := range maxTenantConnections {
		last = admitFrom(all, i/maxAddressConnections)
		if err := last.countFor("blue"); err != nil {
			t.Fatal(err)
		}
	}
	if admitFrom(all, 0) != nil {
		t.Error("an address got more than its share")
	}
	next := admitFrom(all, 1000)
	if err := next.countFor("blue"); !errors.Is(err, errTooMany) {
		t.Errorf("a team got more than its share: %v", err)
	}
	last.Close()
	last.Close()
	if err := next.countFor("blue"); err != nil || all.byTenant["blue"] != maxTenantConnections {
		t.Errorf("after a close, the team has %d: %v", all.byTenant["blue"], err)
	}

	for i := range maxConnections {
		admitFrom(all, 2000+i)
	}
	if red := admitFrom(all, 1001); red == nil || all.count() != maxConnections || !all.open[next] {
		t.Errorf("among strangers, a new connection is %v, and %d are open", red, all.count())
	}
}

// recorder keeps what is written to it, and fails every read.
type recorder struct {
	net.Conn
	written []byte
}

func (r *recorder) Write(p []byte) (int, error) {
	r.written = append(r.written, p...)
	return len(p), nil
}

func (*recorder) Read([]byte) (int, error) { return 0, net.ErrClosed }

func (*recorder) Close() error { return nil }

func TestAGreetingInPiecesIsStillChecked(t *testing.T) {
	for name, isAllowed := range map[string]bool{"a.test": true, "b.test": false} {
		client, site := &recorder{}, &recorder{}
		_ = tls.Client(client, &tls.Config{ServerName: name}).HandshakeContext(t.Context())
		hello := client.written
		tunnel := &namedTunnel{Conn: site, checkName: func(name string) error {
			if name != "a.test" {
				return errBadHello
			}
			return nil
		}}
		var err error
		for _, piece := range [][]byte{hello[:1], hello[1:20], hello[20:]} {
			_, err = tunnel.Write(piece)
		}
		if (err == nil) != isAllowed || (len(site.written) > 0) != isAllowed {
			t.Errorf("%s: %d of %d bytes were passed on: %v", name, len(site.written), len(hello), err)
		}
	}
}
