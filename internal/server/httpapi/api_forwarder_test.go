package httpapi_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

// listeningSandbox is a sandbox of team blue. Its pod's address is 127.0.0.1, and a test's handler has its port.
type listeningSandbox struct {
	id    string
	token string
	port  string
}

func listen(t *testing.T, handler http.HandlerFunc) (port string) {
	return listenAt(t, "127.0.0.1", handler)
}

func listenAt(t *testing.T, podIP string, handler http.HandlerFunc) (port string) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", podIP+":0")
	Must(t, err)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler}}
	server.Start()
	t.Cleanup(server.Close)
	return strings.TrimPrefix(server.URL, "http://"+podIP+":")
}

func newListeningSandbox(t *testing.T, api Endpoint, handler http.HandlerFunc) listeningSandbox {
	t.Helper()
	port := listen(t, handler)
	id := api.Call(t, AnnKey, createSandbox, `{"template": "plain", "port": `+port+`}`).Is(t, 200).Text("data.id")
	token := api.Call(t, AnnKey, "GET /sandboxes/"+id, "").Is(t, 200).Text("envdAccessToken")
	return listeningSandbox{id: id, token: token, port: port}
}

// echo answers with the request that it got.
func echo(w http.ResponseWriter, r *http.Request) { _ = r.Write(w) }

func TestTheForwarderPassesRequestsOnWithoutOurCredentials(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	sandbox := newListeningSandbox(t, api, echo)
	byHeader := func(headers ...string) []string { return append(headers, "E2b-Sandbox-Id", sandbox.id) }
	for _, headers := range [][]string{
		byHeader("X-Access-Token", sandbox.token),
		byHeader("X-API-Key", AnnKey),
		byHeader("Authorization", "Bearer "+AnnKey),
		byHeader("X-API-Key", AnnKey, "Authorization", "Bearer "+RootKey),
		{"Host", sandbox.port + "-" + sandbox.id + ".example.com", "E2b-Traffic-Access-Token", sandbox.token},
	} {
		answer := api.Call(t, "", "POST /some/path?q=1", "a body", headers...)
		answer.Is(t, 200, "POST /some/path?q=1 ", "a body", "X-Forwarded-For: 127.0.0.1")
		checkLacks(t, answer.Body, sandbox.token, AnnKey, RootKey)
	}
	api.Call(t, AnnKey, "GET /x", "", byHeader("Authorization", "Bearer its-own")...).Is(t, 200, "Bearer its-own")

	otherPort := listen(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })
	api.Call(t, AnnKey, "GET /x", "", byHeader("E2b-Sandbox-Port", otherPort)...).Is(t, http.StatusTeapot)
}

func TestTheForwarderRefusesWhatItCannotOrMayNotPassOn(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	sandbox := newListeningSandbox(t, api, echo)
	hangsUp := newListeningSandbox(t, api, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	unknownID := strings.Repeat("f", 32)
	for _, test := range []struct {
		name, id, port, key, token string
		status                     int
		want                       string
	}{
		{"no credentials", sandbox.id, "", "", "", 401, "send the sandbox's token"},
		{"another sandbox's token", sandbox.id, "", "", hangsUp.token, 401, "send the sandbox's token"},
		{"another team's key", sandbox.id, "", BobKey, "", 404, "sandbox not found"},
		{"a bad port", sandbox.id, "http", AnnKey, "", 400, "must be a number"},
		{"no such sandbox", unknownID, "", "", sandbox.token, 502, "the sandbox is not running"},
		{"no answer", hangsUp.id, "", AnnKey, "", 502, "does not answer on that port"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			headers := []string{"E2b-Sandbox-Id", test.id, "E2b-Sandbox-Port", test.port, "X-Access-Token", test.token}
			api.Call(t, test.key, "GET /x", "", headers...).Is(t, test.status, test.want)
		})
	}
}

func TestTheForwarderPassesAStreamOnBeforeItEnds(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	sandbox := newListeningSandbox(t, api, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(w, "early")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, string(api)+"/stream", nil)
	Must(t, err)
	request.Header.Set("E2b-Sandbox-Id", sandbox.id)
	request.Header.Set("X-Access-Token", sandbox.token)
	response, err := Direct.Do(request)
	Must(t, err)
	defer response.Body.Close()
	if line, err := bufio.NewReader(response.Body).ReadString('\n'); line != "early\n" {
		t.Errorf("the stream gave %q, %v", line, err)
	}
}
