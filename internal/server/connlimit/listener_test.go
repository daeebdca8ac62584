package connlimit

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"
)

const testLimit = 4

// testServer holds the connection of a request that names an owner. It answers /wait when finish is closed.
type testServer struct {
	*listener
	waiting, finish chan struct{}
}

func startServer(t *testing.T) *testServer {
	t.Helper()
	s := &testServer{waiting: make(chan struct{}), finish: make(chan struct{})}
	server := &http.Server{Addr: "127.0.0.1:0", Handler: s}
	opened, err := Listen(t.Context(), server, testLimit)
	if err != nil {
		t.Fatal(err)
	}
	// Only an eviction can close a connection while a test runs.
	server.ReadHeaderTimeout = time.Hour
	s.listener, _ = opened.(*listener)
	go func() { _ = server.Serve(opened) }()
	t.Cleanup(func() { _ = server.Close() })
	return s
}

func (s *testServer) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	if owner := r.URL.Query().Get("owner"); owner != "" {
		defer Hold(r.Context(), owner)()
	}
	if r.URL.Path == "/wait" {
		s.waiting <- struct{}{}
		<-s.finish
	}
}

func (s *testServer) dial(t *testing.T, text string) net.Conn {
	t.Helper()
	c, err := (&net.Dialer{}).DialContext(t.Context(), "tcp", s.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	_ = c.SetDeadline(time.Now().Add(time.Minute))
	_, _ = io.WriteString(c, text) // The server may close it half-way.
	return c
}

func get(target string) string { return "GET " + target + " HTTP/1.1\r\nHost: test\r\n\r\n" }

func wantReply(t *testing.T, c net.Conn) {
	t.Helper()
	response, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
}

func wantClosed(t *testing.T, c net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, c); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("the connection is still open")
	}
}

func TestStalledConnectionsCrowdOutOnlyEachOther(t *testing.T) {
	s := startServer(t)
	busy := s.dial(t, get("/wait?owner=blue"))
	<-s.waiting
	idle := s.dial(t, get("/?owner=blue"))
	wantReply(t, idle)

	var stalled []net.Conn
	for range 5 * testLimit {
		stalled = append(stalled, s.dial(t, "GET / HT"))
	}
	for _, c := range stalled[:4*testLimit] {
		wantClosed(t, c)
	}

	wantReply(t, s.dial(t, get("/?owner=blue")))
	_, _ = io.WriteString(idle, get("/?owner=blue"))
	wantReply(t, idle)
	close(s.finish)
	wantReply(t, busy)
}

func TestAnOwnersIdleConnectionsAreBounded(t *testing.T) {
	s := startServer(t)
	blue := s.dial(t, get("/?owner=blue"))
	wantReply(t, blue)
	first := s.dial(t, get("/?owner=red"))
	wantReply(t, first)
	for range 3 * testLimit {
		wantReply(t, s.dial(t, get("/?owner=red")))
	}
	wantClosed(t, first)
	_, _ = io.WriteString(blue, get("/"))
	wantReply(t, blue)
}

func TestLargeHeadersCountAsSeveralConnections(t *testing.T) {
	s := startServer(t)
	wantClosed(t, s.dial(t, "GET / HTTP/1.1\r\nLong: "+strings.Repeat("x", testLimit*bytesPerWeight)))

	// Each request on a connection is counted afresh.
	c := s.dial(t, "")
	for range 3 * testLimit {
		_, _ = io.WriteString(c, get("/"+strings.Repeat("x", bytesPerWeight)))
		wantReply(t, c)
	}
}

func TestTheAddressWithTheMostConnectionsLosesOne(t *testing.T) {
	g := &group{sources: map[netip.Addr]*source{}}
	var conns []*conn
	for _, last := range []byte{1, 2, 2, 3} {
		c := &conn{source: netip.AddrFrom4([4]byte{192, 0, 2, last})}
		g.add(c)
		conns = append(conns, c)
	}
	for _, want := range []int{1, 0, 2, 3} {
		if g.victim() != conns[want] {
			t.Fatalf("the victim is arrival %d, want %d", g.victim().arrival, want+1)
		}
		g.remove(conns[want])
	}
	if g.weight != 0 || len(g.sources) != 0 {
		t.Errorf("an empty group has the weight %d and %d sources", g.weight, len(g.sources))
	}
}
