package httpapi

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/runtime/schema"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/sandboxes"
	"helm-sandbox/internal/server/templates"
)

func TestEachErrorHasItsStatus(t *testing.T) {
	var resource schema.GroupResource
	for _, test := range []struct {
		err  error
		want int
	}{
		{nil, 200},
		{errNotAdmin, 403},
		{finding.Errorf("max-cpu", "too much").List().Err(), 400},
		{finding.Errorf("template-not-found", "no such template").List().Err(), 404},
		{fmt.Errorf("wrapped: %w", templates.ErrNotFound), 404},
		{sandboxes.ErrNotFound, 404},
		{templates.ErrExists, 409},
		{&sandboxes.StartError{Cause: apierrors.NewNotFound(resource, "a")}, 503},
		{apierrors.NewNotFound(resource, "a"), 404},
		{apierrors.NewAlreadyExists(resource, "a"), 409},
		{apierrors.NewConflict(resource, "a", errors.New("changed")), 409},
		{apierrors.NewInvalid(schema.GroupKind{}, "a", nil), 400},
		// The server lacks the right, which is no fault of the caller's key.
		{apierrors.NewForbidden(resource, "a", errors.New("no right")), 500},
		{errors.New("anything else"), 500},
	} {
		if got := statusOf(test.err); got != test.want {
			t.Errorf("%v: got %d, want %d", test.err, got, test.want)
		}
	}
}

func TestAServerThatIsNotReadyRefusesInEachSystemsForm(t *testing.T) {
	handler := newRouter(&Server{Keys: &auth.Keys{}, Signer: &auth.Signer{}, Library: &templates.Library{}})
	for path, want := range map[string]string{
		"/sandboxes":      `{"code":503,"message":"the server is starting"}`,
		"/api/v1/sandbox": `{"code":"503","error":"the server is starting","findings":[]}`,
		"/api/v1/templates": `{"error":{"code":"service_unavailable","details":[],"message":"the server is starting"},` +
			`"success":false}`,
	} {
		recorder := httptest.NewRecorder()
		handler.ServeHTTP(recorder, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
		if recorder.Code != http.StatusServiceUnavailable || recorder.Body.String() != want+"\n" {
			t.Errorf("%s: got %d, %s", path, recorder.Code, recorder.Body)
		}
	}
}
