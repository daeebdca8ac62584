//go:build e2e

package e2e

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	. "helm-sandbox/test/harness"
)

func TestTheForwarder(t *testing.T) {
	configure(t, mirrors())
	api := replicas(t)
	spawn := func(key string) (id, token string) {
		a := api[0].Call(t, key, "POST /sandboxes", `{"templateID": "mirror"}`).Is(t, 201)
		return a.Text("sandboxID"), a.Text("envdAccessToken")
	}
	id, token := spawn(AnnKey)
	_, otherToken := spawn(BobKey)
	send := func(key string, headers ...string) Answer {
		return api[1].Call(t, key, "GET /some/path?q=1", "", append([]string{"E2b-Sandbox-Id", id}, headers...)...)
	}
	for _, a := range []Answer{
		send("", "X-Access-Token", token),
		send(AnnKey),
		send("", "Authorization", "Bearer "+AnnKey),
		api[1].Call(t, "", "GET /some/path?q=1", "", "Host", "49983-"+id+".example.com", "E2b-Traffic-Access-Token", token),
	} {
		a.Is(t, 200, "GET /some/path?q=1 ")
		if strings.Contains(a.Body, token) {
			t.Errorf("the sandbox saw its token: %s", a.Body)
		}
	}
	send("", "X-Access-Token", token, "Authorization", "Basic dXNlcjo=").Is(t, 200, "Basic dXNlcjo=")
	send("").Is(t, 401)
	send("", "X-Access-Token", otherToken).Is(t, 401)
	send(BobKey).Is(t, 404)
	send(AnnKey, "E2b-Sandbox-Port", "1").Is(t, 502)
	send(AnnKey, "E2b-Sandbox-Port", "80@localhost:8081").Is(t, 400)

	open := func(target, more string) (net.Conn, *bufio.Reader, *http.Response) {
		conn, err := (&net.Dialer{}).DialContext(t.Context(), "tcp", strings.TrimPrefix(string(api[1]), "http://"))
		Must(t, err)
		t.Cleanup(func() { conn.Close() })
		Must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: x\r\nE2b-Sandbox-Id: %s\r\nX-Access-Token: %s\r\n%s\r\n",
			target, id, token, more)
		reader := bufio.NewReader(conn)
		response, err := http.ReadResponse(reader, nil)
		Must(t, err)
		return conn, reader, response
	}
	// A target that names another host still goes to the pod.
	//nolint:bodyclose // It has no end; the connection is closed.
	_, _, stream := open("http://localhost:8081/stream", "")
	line, err := bufio.NewReader(stream.Body).ReadString('\n')
	if line != "early\n" {
		t.Errorf("the stream gave %q, %v", line, err)
	}
	conn, reader, upgrade := open("/", "Connection: Upgrade\r\nUpgrade: websocket\r\n") //nolint:bodyclose // Likewise.
	fmt.Fprint(conn, "ping\n")
	line, err = reader.ReadString('\n')
	if upgrade.StatusCode != http.StatusSwitchingProtocols || line != "ping\n" {
		t.Errorf("%s, then %q, %v", upgrade.Status, line, err)
	}
}
