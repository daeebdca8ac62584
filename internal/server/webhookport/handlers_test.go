package webhookport

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestACallPastTheLimitIsStillServed(t *testing.T) {
	served := false
	handler := holding(0, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { served = true }))
	handler(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/expand", nil))
	if !served {
		t.Error("the call was refused")
	}
}

func TestAStoppingReplicaAsksItsCallersToLeave(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	handler := draining(ctx, http.NotFoundHandler())
	for _, want := range []string{"", "close"} {
		reply := httptest.NewRecorder()
		handler(reply, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/expand", nil))
		if got := reply.Header().Get("Connection"); got != want {
			t.Errorf("Connection is %q, want %q", got, want)
		}
		stop()
	}
}
