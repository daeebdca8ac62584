package httpapi_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// kubeCalls records a replica's calls to the API server, other than its watches.
type kubeCalls struct {
	mu sync.Mutex
	// routes has a line for each call, with its method and path.
	routes  strings.Builder
	replies strings.Builder
}

// take returns what has been recorded since the last call.
func (c *kubeCalls) take() (routes, replies string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.routes.Reset()
	defer c.replies.Reset()
	return c.routes.String(), c.replies.String()
}

func (c *kubeCalls) wrap(next http.RoundTripper) http.RoundTripper {
	return &recordingTransport{next: next, calls: c}
}

type recordingTransport struct {
	next  http.RoundTripper
	calls *kubeCalls
}

func (r *recordingTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := r.next.RoundTrip(request)
	if err != nil || request.URL.Query().Has("watch") {
		return response, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		return nil, err
	}
	response.Body = io.NopCloser(bytes.NewReader(body))
	r.calls.mu.Lock()
	defer r.calls.mu.Unlock()
	r.calls.routes.WriteString(request.Method + " " + request.URL.Path + "\n")
	r.calls.replies.Write(body)
	return response, nil
}

func TestWhatACallCostsTheAPIServer(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	var calls kubeCalls
	api := startReplica(t, stack, calls.wrap)

	t.Run("a list reads only its team's sandboxes", func(t *testing.T) {
		api.Call(t, AnnKey, createSandbox, `{"template": "plain", "name": "listed-by-blue"}`).Is(t, 200)
		api.Call(t, BobKey, createSandbox, `{"template": "plain", "name": "listed-by-red"}`).Is(t, 200)
		for _, route := range []string{"GET /api/v1/sandbox", "GET /sandboxes", "GET /v2/sandboxes"} {
			calls.take()
			api.Call(t, BobKey, route, "").Is(t, 200)
			_, replies := calls.take()
			if !strings.Contains(replies, "listed-by-red") || strings.Contains(replies, "listed-by-blue") {
				t.Errorf("%s did not read just red's sandboxes", route)
			}
		}
	})
	t.Run("a warm create with no name and no key neither searches nor locks", func(t *testing.T) {
		stack.AwaitPool(t, "counted-warm", 1)
		calls.take()
		api.Call(t, AnnKey, createSandbox, `{"template": "counted-warm"}`).Is(t, 200, `"start":"warm"`)
		routes, _ := calls.take()
		if !strings.Contains(routes, "PATCH") {
			t.Errorf("the claim is not among the calls:\n%s", routes)
		}
		checkLacks(t, routes, "/replicasets\n", apis.ServerName+"-lock-")
	})
}
