package envd

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"testing"
	"time"
)

func TestANeighbourCannotHoldEveryConnection(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	d := New(Options{})
	d.State().Arm("token", nil)
	go func() { _ = d.Serve(listener) }()
	defer d.Close()

	dial := func() net.Conn {
		connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { connection.Close() })
		return connection
	}
	get := func(connection net.Conn, path, token string) {
		t.Helper()
		_ = connection.SetDeadline(time.Now().Add(time.Minute))
		fmt.Fprintf(connection, "GET %s HTTP/1.1\r\nHost: pod\r\nX-Access-Token: %s\r\n\r\n", path, token)
		response, err := http.ReadResponse(bufio.NewReader(connection), nil)
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		defer response.Body.Close()
		if response.StatusCode >= http.StatusMultipleChoices {
			t.Fatalf("%s answered %s", path, response.Status)
		}
	}

	owner := dial()
	get(owner, "/envs", "token")
	for range maxConnections + 1 {
		get(dial(), "/health", "")
	}
	get(owner, "/envs", "token")
	get(dial(), "/envs", "token")
}
