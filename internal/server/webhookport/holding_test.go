package webhookport

import (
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
