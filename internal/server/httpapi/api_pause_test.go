package httpapi_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// box is a sandbox of team blue that has the built-in daemon.
type box struct {
	t     *testing.T
	stack *Stack
	id    string
}

// newBox creates one through E2B's route, with further keys of the body.
func newBox(t *testing.T, template string, keys ...string) box {
	t.Helper()
	stack := newStack(t)
	body := "{" + strings.Join(append(keys, fmt.Sprintf(`"templateID": %q`, template)), ", ") + "}"
	id := stack.API.Call(t, AnnKey, "POST /v2/sandboxes", body).Is(t, 201).Text("sandboxID")
	return box{t: t, stack: stack, id: id}
}

// call sends a request such as "POST /pause" for the sandbox.
func (b box) call(key, route, body string) Answer {
	b.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	return b.stack.API.Call(b.t, key, method+" /sandboxes/"+b.id+path, body)
}

func (b box) info() Answer {
	b.t.Helper()
	return b.call(AnnKey, "GET", "").Is(b.t, 200)
}

// daemon sends a request through the forwarder to the daemon.
func (b box) daemon(key, route, body string, headers ...string) Answer {
	b.t.Helper()
	headers = append(headers, "E2b-Sandbox-Id", b.id, "E2b-Sandbox-Port", "49983")
	answer, err := b.stack.API.Try(b.t, key, route, body, headers...)
	Must(b.t, err)
	return answer
}

func (b box) write(name, text string) {
	b.t.Helper()
	route := "POST /files?path=" + url.QueryEscape(name)
	b.daemon(AnnKey, route, text, "Content-Type", "application/octet-stream").Is(b.t, 200)
}

func (b box) read(name string) Answer {
	b.t.Helper()
	return b.daemon(AnnKey, "GET /files?path="+url.QueryEscape(name), "")
}

func (b box) awaitPhase(phase apis.PausePhase) {
	b.t.Helper()
	Eventually(b.t, func() error {
		info := b.info()
		return Want(info.Text("pausePhase") == string(phase), "the sandbox is %s", info.Body)
	})
}

func (b box) podIP() string {
	b.t.Helper()
	return b.stack.Pods(b.t, Sandboxes, apis.LabelID+"="+b.id)[0].Status.PodIP
}

func TestAPausedSandboxSaysSoUntilConnectResumesIt(t *testing.T) {
	t.Parallel()
	b := newBox(t, "linked", `"metadata": {"test": "paused"}`)
	api := b.stack.API
	b.write("note", "kept")
	token := b.info().Text("envdAccessToken")
	for _, route := range []string{"POST /pause", "POST /resume", "POST /snapshots", "POST /fork"} {
		b.call(BobKey, route, "{}").Is(t, 404, "not found")
	}
	b.call(AnnKey, "POST /resume", "{}").Is(t, 409, "not paused")
	b.call(AnnKey, "POST /pause", "").Is(t, 204)
	b.call(AnnKey, "POST /pause", "").Is(t, 409, "paused already")

	checkFields(t, b.info(), map[string]string{"state": "paused", "pausePhase": "frozen", "lifecycle.onTimeout": "kill"})
	if got := lifetime(t, b.info()); got < 24*time.Hour {
		t.Errorf("a paused sandbox is said to end after %s", got)
	}
	const list = "GET /v2/sandboxes?metadata=test%3Dpaused&state="
	checkExchanges(t, api, []exchange{
		{AnnKey, list + "paused", "", 200, b.id},
		{AnnKey, list + "running", "", 200, "[]"},
		{AnnKey, "GET /api/v1/sandbox/" + b.id, "", 200, `"status":"paused"`},
		{AnnKey, "GET /sandboxes/" + b.id + "/metrics", "", 200, "[]"},
	})
	checkLacks(t, api.Call(t, AnnKey, "GET /sandboxes", "").Is(t, 200).Body, b.id)
	b.read("note").Is(t, 409, "the sandbox is paused; resume it")
	b.daemon(AnnKey, "GET /health", "").Is(t, 502, "the sandbox is paused")
	b.daemon(BobKey, "GET /health", "").Is(t, 404, "not found")
	b.call(BobKey, "POST /connect", "{}").Is(t, 404, "not found")
	b.call(AnnKey, "POST /connect", `{"timeout": 9000}`).Is(t, 400, "too long")
	b.call(AnnKey, "POST /resume", `{"autoPause": true}`).Is(t, 400, "autoPause cannot be honoured")

	resumed := b.call(AnnKey, "POST /connect", `{"timeout": 1200}`).Is(t, 201)
	checkFields(t, resumed, map[string]string{"state": "running", "resumedFrom": "frozen", "envdAccessToken": token})
	if got := lifetime(t, resumed); got < 20*time.Minute || got > time.Hour {
		t.Errorf("the sandbox lives for %s", got)
	}
	b.call(AnnKey, "POST /connect", "{}").Is(t, 200)
	b.read("note").Is(t, 200, "kept")
}

func TestASandboxThatKeptOnlyItsFilesIsResumedByNoTraffic(t *testing.T) {
	t.Parallel()
	b := newBox(t, "linked", `"autoResume": {"enabled": true}`)
	b.write("note", "kept")
	b.call(AnnKey, "POST /pause", `{"memory": false}`).Is(t, 204)
	checkFields(t, b.info(), map[string]string{"state": "paused", "pausePhase": "stored"})
	b.read("note").Is(t, 409, "the sandbox is paused")
	b.call(AnnKey, "POST /resume", `{"timeout": 600}`).Is(t, 201, `"resumedFrom":"stored"`)
	b.read("note").Is(t, 200, "kept")

	// A frozen sandbox can be asked to start afresh too.
	b.write("note", "changed")
	b.call(AnnKey, "POST /pause", "").Is(t, 204)
	b.call(AnnKey, "POST /connect", `{"memory": false}`).Is(t, 201, `"resumedFrom":"stored"`)
	b.read("note").Is(t, 200, "changed")
}

func TestOnlyTrafficThatIsAdmittedResumesASandbox(t *testing.T) {
	t.Parallel()
	b := newBox(t, "linked", `"autoPause": true`, `"autoResume": {"enabled": true}`)
	checkFields(t, b.info(), map[string]string{"lifecycle.onTimeout": "pause", "lifecycle.autoResume": "true"})
	b.write("note", "kept")
	trafficToken := b.info().Text("trafficAccessToken")
	b.call(AnnKey, "POST /timeout", `{"timeout": 0}`).Is(t, 204)
	b.awaitPhase(apis.PhaseFrozen)
	b.call(AnnKey, "POST /timeout", `{"timeout": 600}`).Is(t, 204)

	b.daemon("", "GET /files?path=note", "").Is(t, 401)
	b.daemon(BobKey, "GET /files?path=note", "").Is(t, 404)
	b.daemon("", "GET /files?path=note", "", "X-Access-Token", trafficToken).Is(t, 401)
	b.daemon(AnnKey, "POST /init", "{}").Is(t, 403)
	b.daemon(AnnKey, "GET /health", "").Is(t, 502, "paused")
	checkFields(t, b.info(), map[string]string{"pausePhase": "frozen"})

	var group sync.WaitGroup
	for range 5 {
		group.Go(func() {
			if answer := b.read("note"); answer.Body != "kept" {
				t.Errorf("got %d: %s", answer.Status, answer.Body)
			}
		})
	}
	group.Wait()
	checkFields(t, b.info(), map[string]string{"state": "running", "resumedFrom": "frozen"})
	Contains(t, b.stack.Logs.String(), "on traffic")
}

func TestOnlyTheOwnerLearnsWhyTrafficDidNotResumeASandbox(t *testing.T) {
	t.Parallel()
	b := newBox(t, "linked", `"autoResume": {"enabled": true}`, `"network": {"allowPublicTraffic": true}`,
		`"metadata": {"resume": "refused"}`)
	b.call(AnnKey, "POST /pause", "").Is(t, 204)
	b.read("note").Is(t, 503, "could not be resumed", "it must stay paused")
	visit := b.stack.API.Call(t, "", "GET /page", "", "Host", "8080-"+b.id+".example.com")
	checkLacks(t, visit.Is(t, 503, "could not be resumed").Body, "must stay")
	b.call(AnnKey, "POST /connect", "{}").Is(t, 400, "it must stay paused")
}

func TestAutoPauseCanKeepTheFilesAlone(t *testing.T) {
	t.Parallel()
	b := newBox(t, "linked", `"autoPause": true`, `"autoPauseMemory": false`, `"timeout": 1`)
	b.awaitPhase(apis.PhaseStored)
}

func TestASandboxTimesOutOnlyOnceItsTrafficHasEnded(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	create := func(body string) box {
		id := stack.API.Call(t, AnnKey, createSandbox, body).Is(t, 200, `"idle_timeout":`).Text("data.id")
		return box{t: t, stack: stack, id: id}
	}
	busy := create(`{"template": "linked", "idle_timeout": 4, "on_timeout": "pause"}`)
	port := listenAt(t, busy.podIP(), func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, string(stack.API)+"/stream", nil)
	Must(t, err)
	request.Host = port + "-" + busy.id + ".example.com"
	request.Header.Set("X-API-Key", AnnKey)
	stream, err := Direct.Do(request)
	Must(t, err)
	defer stream.Body.Close()

	// This one is younger and may be idle for longer, so it outlives the other unless the stream counts.
	quiet := create(`{"template": "linked", "idle_timeout": 5}`)
	Eventually(t, func() error { return Want(quiet.call(AnnKey, "GET", "").Status == 404, "the quiet sandbox is left") })
	checkFields(t, busy.info(), map[string]string{"state": "running"})

	Must(t, stream.Body.Close())
	busy.awaitPhase(apis.PhaseFrozen)
	Contains(t, stack.Logs.String(), "deleted after its idle timeout of 5s", "pausing after its idle timeout of 4s")
}
