package webhookport_test

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/server/webhookport"
	. "helm-sandbox/test/harness"
)

// call sends a request on an open connection, and returns its status.
func call(t *testing.T, conn net.Conn, path, header string) int {
	t.Helper()
	_, err := fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: webhook\r\nX-Filler: %s\r\n\r\n", path, header)
	Must(t, err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	Must(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestStrangersCrowdOutOnlyEachOther(t *testing.T) {
	r := startReplica(t, install(t, "helm"))
	path := r.awaitClosed(t, plainPaths)[0]
	dial := func() net.Conn {
		conn, err := (&net.Dialer{}).DialContext(t.Context(), "tcp", r.addr)
		Must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		Must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		return conn
	}
	config := anyServer()
	config.NextProtos = []string{"h2", "http/1.1"}
	apiServer := tls.Client(dial(), config)
	call(t, apiServer, path, "")
	if protocol := apiServer.ConnectionState().NegotiatedProtocol; protocol != "http/1.1" {
		t.Errorf("the port speaks %s, in which one connection can carry many calls", protocol)
	}

	oldest := dial()
	for range webhookport.MaxSpareConnections {
		dial()
	}
	if _, err := io.Copy(io.Discard, oldest); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("a stalled connection is still open")
	}
	r.wantServed(t, []string{path})
	if status := call(t, apiServer, path, ""); status != http.StatusOK {
		t.Errorf("on the API server's own connection, a call gets %d", status)
	}
	status := call(t, tls.Client(dial(), config), path, strings.Repeat("x", 32<<10))
	if status != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("a call with large headers gets %d", status)
	}
}
