package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestThePageIsServedWithItsSecurityHeaders(t *testing.T) {
	for _, test := range []struct {
		path        string
		status      int
		contentType string
	}{
		{"/", http.StatusOK, "text/html"},
		{"/assets/app.js", http.StatusOK, "javascript"},
		{"/assets/schemas/templates.schema.json", http.StatusOK, "application/json"},
		{"/assets/absent.js", http.StatusNotFound, "text/plain"},
	} {
		recorder := httptest.NewRecorder()
		Handler().ServeHTTP(recorder, httptest.NewRequestWithContext(t.Context(), http.MethodGet, test.path, nil))
		header := recorder.Header()
		if recorder.Code != test.status || !strings.Contains(header.Get("Content-Type"), test.contentType) {
			t.Errorf("%s: got %d, %s", test.path, recorder.Code, header.Get("Content-Type"))
		}
		policy := header.Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'self';") || !strings.Contains(policy, "; frame-ancestors 'none';") {
			t.Errorf("%s has the policy %q", test.path, policy)
		}
		if got := header.Get("X-Content-Type-Options"); got != "nosniff" {
			t.Errorf("%s has X-Content-Type-Options %q", test.path, got)
		}
	}
}
