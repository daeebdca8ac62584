package httpapi

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"
)

func TestARequestThatOutlastsAShutdownGetsAnAnswer(t *testing.T) {
	requests, cancelRequests := context.WithCancelCause(t.Context())
	defer cancelRequests(nil)
	started := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		close(started)
		<-r.Context().Done()
		e2b.writeError(w, orStopping(r.Context(), r.Context().Err()))
	}))
	server.Config.BaseContext = func(net.Listener) context.Context { return requests }
	server.Start()
	defer server.Close()

	stopped := make(chan error)
	go func() {
		<-started
		stopped <- shutDown(t.Context(), server.Config, cancelRequests, time.Millisecond)
	}()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL, nil)
	response, err := server.Client().Do(request)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	if response.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("the request got %s", response.Status)
	}
	if err := <-stopped; err != nil {
		t.Errorf("the shutdown failed: %v", err)
	}
	if err := orStopping(requests, nil); err != nil {
		t.Errorf("a request that finished in the last moment got %v", err)
	}
}
