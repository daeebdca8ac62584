package proxy

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
)

const (
	// tlsHandshake is the first byte of a TLS connection.
	tlsHandshake = 0x16
	// These bound how much of a greeting is held back, and how often it is parsed.
	maxHelloBytes  = 64 << 10
	maxHelloWrites = 32
)

var errBadHello = errors.New("the tunnel's TLS greeting cannot be read")

// namedTunnel is the far end of a tunnel to a domain. Many sites share an address, and TLS's greeting picks one of
// them, so it passes nothing on until it has checked the name in that greeting.
type namedTunnel struct {
	net.Conn
	tcp       *net.TCPConn
	checkName func(name string) error

	held      []byte
	writes    int
	isChecked bool
}

func (t *namedTunnel) Write(p []byte) (int, error) {
	if t.isChecked || len(p) == 0 {
		return t.Conn.Write(p)
	}
	t.held = append(t.held, p...)
	t.writes++
	if t.held[0] == tlsHandshake {
		name, err := serverName(t.held)
		isPartial := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		if isPartial && len(t.held) < maxHelloBytes && t.writes < maxHelloWrites {
			return len(p), nil
		}
		if err != nil {
			return 0, errBadHello
		}
		if err := t.checkName(name); err != nil {
			return 0, err
		}
	}
	t.isChecked = true
	_, err := t.Conn.Write(t.held)
	t.held = nil
	return len(p), err
}

// WriteTo lets the kernel copy a download.
func (t *namedTunnel) WriteTo(w io.Writer) (int64, error) { return t.tcp.WriteTo(w) }

func (t *namedTunnel) CloseRead() error { return t.tcp.CloseRead() }

func (t *namedTunnel) CloseWrite() error { return t.tcp.CloseWrite() }

// serverName returns the name in a TLS greeting, or "" if it has none.
func serverName(hello []byte) (string, error) {
	var name *string
	config := &tls.Config{GetConfigForClient: func(info *tls.ClientHelloInfo) (*tls.Config, error) {
		name = &info.ServerName
		return nil, errBadHello // That ends the handshake.
	}}
	err := tls.Server(replay{reader: bytes.NewReader(hello)}, config).HandshakeContext(context.Background())
	if name != nil {
		return *name, nil
	}
	return "", err
}

// replay is a connection that gives some bytes, and drops what it is sent.
type replay struct {
	net.Conn
	reader io.Reader
}

func (r replay) Read(p []byte) (int, error) { return r.reader.Read(p) }

func (replay) Write(p []byte) (int, error) { return len(p), nil }
