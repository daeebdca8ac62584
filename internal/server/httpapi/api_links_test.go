package httpapi_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server"
	"helm-sandbox/internal/server/sandboxes"
	. "helm-sandbox/test/harness"
)

// linkedSandbox is a sandbox of team blue, with its two tokens.
type linkedSandbox struct {
	api                 Endpoint
	id, access, traffic string
}

func newLinkedSandbox(t *testing.T, api Endpoint, body string) linkedSandbox {
	t.Helper()
	created := api.Call(t, AnnKey, "POST /sandboxes", body).Is(t, 201)
	return linkedSandbox{
		api:     api,
		id:      created.Text("sandboxID"),
		access:  created.Text("envdAccessToken"),
		traffic: created.Text("trafficAccessToken"),
	}
}

// send makes a request to the host of one of the sandbox's ports.
func (s linkedSandbox) send(t *testing.T, port, route, body string, headers ...string) Answer {
	t.Helper()
	answer, err := s.api.Try(t, "", route, body, append(headers, "Host", port+"-"+s.id+".example.com")...)
	Must(t, err)
	return answer
}

// open starts a request as the sandbox's owner, and returns when the reply's headers have come.
func (s linkedSandbox) open(t *testing.T, port string, body io.Reader, headers ...string) *http.Response {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, string(s.api)+"/", body)
	Must(t, err)
	request.Host = port + "-" + s.id + ".example.com"
	request.Header.Set("X-Access-Token", s.access)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := Direct.Do(request)
	Must(t, err)
	return response
}

// signedPath returns a link to a file, as the SDKs make it.
func signedPath(token string, operation apis.LinkOperation, path string, lifetime time.Duration) string {
	expiration := time.Now().Add(lifetime).Unix()
	link := apis.SignedLink{Operation: operation, Path: path, Expiration: &expiration}
	return "/files?" + url.Values{
		"path":                 {path},
		"signature":            {link.Sign(token)},
		"signature_expiration": {strconv.FormatInt(expiration, 10)},
	}.Encode()
}

const (
	daemonPort  = "49983"
	octetStream = "application/octet-stream"
)

func TestOnlyTheOwnerReachesTheDaemon(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	for _, template := range []string{"linked", "linked-external"} {
		box := newLinkedSandbox(t, stack.API, `{"templateID": "`+template+`", "envVars": {"V": "mine"},
			"network": {"allowPublicTraffic": true}}`)
		box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.access).Is(t, 200, "mine")
		box.send(t, daemonPort, "GET /envs", "", "X-API-Key", AnnKey).Is(t, 200, "mine")
		box.send(t, daemonPort, "GET /envs", "", "X-API-Key", BobKey).Is(t, 404)
		box.send(t, daemonPort, "GET /envs", "").Is(t, 401)
		box.send(t, "0"+daemonPort, "GET /envs", "").Is(t, 401)
		box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.traffic).Is(t, 401, "the traffic token does not")
		for _, path := range []string{"/init", "/x/../init", apis.ControlHelloPath} {
			box.send(t, daemonPort, "POST "+path, "{}", "X-Access-Token", box.access).Is(t, 403, "only the server")
		}
	}
}

func TestTheDaemonsOtherPortsGetNoToken(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	box := newLinkedSandbox(t, stack.API, `{"templateID": "linked"}`)
	port := listenAt(t, stack.Pods(t, Sandboxes, "sbx-id="+box.id)[0].Status.PodIP, echo)
	box.send(t, port, "GET /x", "").Is(t, 401)
	for header, token := range map[string]string{"X-Access-Token": box.access, "E2b-Traffic-Access-Token": box.traffic} {
		answer := box.send(t, port, "GET /x", "", header, token, "X-Forwarded-Proto", "https")
		answer.Is(t, 200, "Host: "+port+"-"+box.id+".example.com", "X-Forwarded-Proto: https")
		checkLacks(t, answer.Body, box.access, box.traffic)
	}
}

func TestARestartedDaemonIsArmedBeforeARequestReachesIt(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	for _, template := range []string{"linked", "linked-external"} {
		box := newLinkedSandbox(t, stack.API, `{"templateID": "`+template+`", "envVars": {"V": "again"}}`)
		stack.RestartDaemon(t, &stack.Pods(t, Sandboxes, "sbx-id="+box.id)[0])
		box.send(t, daemonPort, "GET /envs", "", "X-Access-Token", box.access).Is(t, 200, "again")
	}
}

func TestASandboxIsHealthyUntilItIsDeleted(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	box := newLinkedSandbox(t, api, `{"templateID": "linked"}`)
	box.send(t, daemonPort, "GET /health", "", "X-Access-Token", box.access).Is(t, 204)
	api.Call(t, AnnKey, "DELETE /sandboxes/"+box.id, "").Is(t, 204)
	box.send(t, daemonPort, "GET /health", "", "X-Access-Token", box.access).Is(t, 502)

	// Only a health check asks the API server. Other requests are refused for their token until the cache has caught up.
	var answer Answer
	Eventually(t, func() error {
		answer = box.send(t, "3000", "GET /", "")
		return Want(answer.Status != 401, "the cache still shows the sandbox")
	})
	answer.Is(t, 502, "the sandbox is not running")
}

func TestRepliesGiveTheVersionOfTheDaemon(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	for template, want := range map[string]string{"linked": apis.EnvdVersion, "plain": "0.2.0"} {
		created := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "`+template+`"}`).Is(t, 201)
		checkFields(t, created, map[string]string{"envdVersion": want, "network.allowPublicTraffic": "false"})
		api.Call(t, AnnKey, "GET /templates/"+template, "").Is(t, 200, `"envdVersion":"`+want+`"`)
	}
}

func TestASignedLinkOpensOneFileUntilItExpires(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	box := newLinkedSandbox(t, api, `{"templateID": "linked"}`)
	const file = "a b+c.html"
	upload := signedPath(box.access, apis.LinkWrite, file, time.Minute)
	download := signedPath(box.access, apis.LinkRead, file, time.Minute)
	for name, host := range map[string]string{"its host": daemonPort + "-" + box.id + ".example.com", "a search": ""} {
		send := func(route, body string) Answer {
			answer, err := api.Try(t, "", route, body, "Host", host, "Content-Type", octetStream)
			Must(t, err)
			return answer
		}
		send("POST "+upload, name).Is(t, 200, file)
		if got := send("GET "+download, "").Is(t, 200, name).Header.Get("Content-Security-Policy"); got != "sandbox" {
			t.Errorf("%s: the policy is %q", name, got)
		}
		send("POST "+download, "x").Is(t, 401, "invalid signature")
		send("GET "+strings.Replace(download, "html", "txt", 1), "").Is(t, 401, "invalid signature")
		send("GET "+signedPath(box.traffic, apis.LinkRead, file, time.Minute), "").Is(t, 401, "invalid signature")
		send("GET "+signedPath(box.access, apis.LinkRead, file, -time.Minute), "").
			Is(t, 401, `{"code":401,"message":"signature is already expired"}`)
		send("GET /files?path=x", "").Is(t, 401, "missing signature query parameter")
	}
	box.send(t, daemonPort, "GET "+strings.Replace(download, "/files", "/envs", 1), "").Is(t, 401)
	box.send(t, "8080", "GET "+download, "").Is(t, 401)
}

func TestAPublicLinkCannotBeGuessedFromAName(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	port := listen(t, echo)
	unnamed := newLinkedSandbox(t, api, `{"templateID": "plain", "network": {"allowPublicTraffic": true}}`)
	unnamed.send(t, port, "GET /x", "").Is(t, 200, "GET /x ")

	body := `{"name": "guessable", "template": "plain", "allowPublicTraffic": true, "port": ` + port + `}`
	named := api.Call(t, AnnKey, createSandbox, body).Is(t, 200)
	for id, status := range map[string]int{named.Text("data.publicID"): 200, named.Text("data.id"): 401} {
		linkedSandbox{api: api, id: id}.send(t, port, "GET /x", "").Is(t, status)
		api.Call(t, "", "GET /sandbox/"+id+"/x", "").Is(t, status)
	}
	api.Call(t, "", "GET /sandbox/guessable/x", "").Is(t, 401)
}

func TestThePathFormKeepsASandboxOutOfThePagesOrigin(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	port := listen(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", "sandbox allow-same-origin allow-scripts")
		w.Header().Set("Set-Cookie", "planted=1")
		w.WriteHeader(http.StatusEarlyHints)
		echo(w, r)
	})
	api.Call(t, AnnKey, createSandbox, `{"name": "by-path", "template": "plain", "port": `+port+`}`).Is(t, 200)
	answer := api.Call(t, AnnKey, "GET /sandbox/by-path/a%2Fb/?q=1", "", "Cookie", "session=private")
	answer.Is(t, 200, "GET /a%2Fb/?q=1 ", "X-Forwarded-Prefix: /sandbox/by-path")
	checkLacks(t, answer.Body, "private")
	if answer.Header.Get("Content-Security-Policy") != "sandbox" || answer.Header.Get("Set-Cookie") != "" {
		t.Errorf("the reply has the headers %v", answer.Header)
	}
	api.Call(t, AnnKey, "GET /sandbox/by-path/?a=1;b=100%", "").Is(t, 200, "GET /?a=1;b=100% ")
	api.Call(t, AnnKey, "GET /sandbox/by-path", "").Is(t, 200, "GET / ")
	api.Call(t, BobKey, "GET /sandbox/by-path/", "").Is(t, 404, "sandbox not found")
}

// The SDK sends whatever was given to Sandbox.connect, which takes a name too.
func TestTheHeaderTakesASandboxsName(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	port := listen(t, echo)
	api.Call(t, AnnKey, createSandbox, `{"name": "by-header", "template": "plain", "port": `+port+`}`).Is(t, 200)
	token := api.Call(t, AnnKey, "GET /sandboxes/by-header", "").Is(t, 200).Text("envdAccessToken")
	api.Call(t, "", "GET /x", "", "E2b-Sandbox-Id", "by-header", "X-Access-Token", token).Is(t, 200, "GET /x ")
	api.Call(t, "", "GET /x", "", "E2b-Sandbox-Id", "by-header").Is(t, 401)
	api.Call(t, BobKey, "GET /x", "", "E2b-Sandbox-Id", "by-header").Is(t, 404, "sandbox not found")
}

func TestAWebSocketIsForwardedBothWays(t *testing.T) {
	t.Parallel()
	box := newLinkedSandbox(t, newStack(t).API, `{"templateID": "plain"}`)
	port := listen(t, func(w http.ResponseWriter, _ *http.Request) {
		conn, buffered, err := http.NewResponseController(w).Hijack()
		if err != nil {
			return
		}
		defer conn.Close()
		fmt.Fprint(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
		_, _ = io.Copy(conn, buffered.Reader)
	})
	response := box.open(t, port, nil, "Connection", "Upgrade", "Upgrade", "websocket")
	defer response.Body.Close()
	socket, ok := response.Body.(io.ReadWriter)
	if !ok {
		t.Fatalf("the reply is %s", response.Status)
	}
	fmt.Fprintln(socket, "ping")
	if line, err := bufio.NewReader(socket).ReadString('\n'); line != "ping\n" {
		t.Errorf("the socket gave %q, %v", line, err)
	}
}

func TestAConnectionIsReusedOnlyIfItsBodyWasRead(t *testing.T) {
	t.Parallel()
	box := newLinkedSandbox(t, newStack(t).API, `{"templateID": "plain"}`)
	answersEarly := listen(t, func(w http.ResponseWriter, _ *http.Request) {
		_ = http.NewResponseController(w).EnableFullDuplex()
		_ = http.NewResponseController(w).Flush()
	})
	unfinished, sender := io.Pipe()
	defer sender.Close()
	go fmt.Fprint(sender, "a start")
	early := box.open(t, answersEarly, unfinished)
	defer early.Body.Close()
	whole := box.open(t, listen(t, echo), strings.NewReader("a body"))
	defer whole.Body.Close()
	if !early.Close || whole.Close {
		t.Errorf("the connection ends after an early reply: %t, and after a whole body: %t", early.Close, whole.Close)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

// This test runs alone, so that what the process allocates is the forwarder's.
func TestALargeBodyPassesBothWaysWithoutBeingHeld(t *testing.T) {
	const size = 256 << 20
	box := newLinkedSandbox(t, newStack(t).API, `{"templateID": "plain"}`)
	port := listen(t, func(w http.ResponseWriter, r *http.Request) {
		received, _ := io.Copy(io.Discard, r.Body)
		_, _ = io.CopyN(w, zeros{}, received)
	})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	response := box.open(t, port, io.LimitReader(zeros{}, size))
	defer response.Body.Close()
	returned, err := io.Copy(io.Discard, response.Body)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || returned != size || allocated > size/4 {
		t.Errorf("%d bytes came back (%v), and %d were allocated", returned, err, allocated)
	}
}

// This test runs alone, because it restarts the server.
func TestTheChartsValuesForTrafficTakeEffect(t *testing.T) {
	stack := newStack(t)
	restartWith := func(options server.TrafficOptions) {
		stack.Restart(t, func() { stack.Server.Options.Traffic = options })
	}
	defer restartWith(stack.Server.Options.Traffic)
	port := listen(t, func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		if r.Method == http.MethodPost {
			<-r.Context().Done()
		}
	})

	restartWith(server.TrafficOptions{Domain: "boxes.test", Public: sandboxes.PublicByDefault, MaxOpenRequests: 1})
	open := newLinkedSandbox(t, stack.API, `{"templateID": "plain"}`)
	closed := newLinkedSandbox(t, stack.API, `{"templateID": "plain", "network": {"allowPublicTraffic": false}}`)
	stack.API.Call(t, AnnKey, "GET /sandboxes/"+open.id, "").Is(t, 200, `"domain":"boxes.test"`)
	closed.send(t, port, "GET /", "").Is(t, 401)

	stream := open.open(t, port, nil)
	closed.send(t, port, "GET /", "", "X-API-Key", AnnKey).Is(t, 429, "api.maxOpenRequests")
	open.send(t, port, "GET /", "").Is(t, 200)
	bobs := stack.API.Call(t, BobKey, "POST /sandboxes", `{"templateID": "plain"}`).Is(t, 201).Text("sandboxID")
	linkedSandbox{api: stack.API, id: bobs}.send(t, port, "GET /", "", "X-API-Key", BobKey).Is(t, 200)
	Must(t, stream.Body.Close())
	Eventually(t, func() error {
		status := closed.send(t, port, "GET /", "", "X-API-Key", AnnKey).Status
		return Want(status == 200, "after the stream has ended, the status is %d", status)
	})

	restartWith(server.TrafficOptions{Public: sandboxes.PublicNever, MaxOpenRequests: 1})
	open.send(t, port, "GET /", "").Is(t, 401)
	stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain", "network": {"allowPublicTraffic": true}}`).
		Is(t, 400, "api.publicTraffic is never")
}
