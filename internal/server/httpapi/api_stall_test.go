package httpapi_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	. "helm-sandbox/test/harness"
)

// stall sends the start of a request to one of the server's ports, and leaves the connection open.
func stall(t *testing.T, addr, text string) net.Conn {
	t.Helper()
	conn, err := (&net.Dialer{}).DialContext(t.Context(), "tcp", addr)
	Must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = io.WriteString(conn, text)
	Must(t, err)
	return conn
}

// stalledBody returns a request that declares a body, and sends only its first byte.
func stalledBody(route string, length int, headers ...string) string {
	lines := append([]string{route + " HTTP/1.1", "Host: api", fmt.Sprint("Content-Length: ", length)}, headers...)
	return strings.Join(lines, "\r\n") + "\r\n\r\n{"
}

func TestAStalledBodyIsClosedOnEveryPort(t *testing.T) {
	t.Parallel()
	options := newStack(t).Server.Options
	conns := map[string]net.Conn{
		"no key":      stall(t, options.APIAddr, stalledBody("POST /sandboxes", 100)),
		"no route":    stall(t, options.APIAddr, stalledBody("POST /nothing", 100, "X-API-Key: "+AnnKey)),
		"not allowed": stall(t, options.APIAddr, stalledBody("POST /api/v1/config/check", 100, "X-API-Key: "+AnnKey)),
		"the page":    stall(t, options.APIAddr, stalledBody("GET /", 100)),
		"an upload":   stall(t, options.APIAddr, stalledBody("PUT /uploads/abc", 100)),
		"forwarded":   stall(t, options.APIAddr, stalledBody("POST /sandbox/nobody/", 100)),
		"OPTIONS":     stall(t, options.APIAddr, stalledBody("OPTIONS *", 100)),
		"metrics":     stall(t, options.MetricsAddr, stalledBody("GET /metrics", 100)),
		"health":      stall(t, options.HealthzAddr, stalledBody("GET /readyz", 100)),
	}
	deadline := time.Now().Add(40 * time.Second)
	for name, conn := range conns {
		Must(t, conn.SetReadDeadline(deadline))
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: the connection is still open", name)
		}
	}
}
