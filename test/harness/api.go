package harness

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"helm-sandbox/internal/core/manifest"
)

// The tests' API keys.
const (
	// RootKey is root's, an admin in team blue.
	RootKey = "e2b_0000000000000000000000000000000000000001"
	// AnnKey is ann's, in team blue.
	AnnKey = "e2b_0000000000000000000000000000000000000002"
	// BobKey is bob's, in team red.
	BobKey = "e2b_0000000000000000000000000000000000000003"

	// KeysFile lists them for the keys Secret.
	KeysFile = "- {key: " + RootKey + ", user: root, team: blue, admin: true}\n" +
		"- {key: " + AnnKey + ", user: ann, team: blue}\n" +
		"- {key: " + BobKey + ", user: bob, team: red}\n"
)

// Endpoint is the URL of the HTTP API.
type Endpoint string

// Answer is a reply of the HTTP API.
type Answer struct {
	Status int
	Header http.Header
	Body   string
}

// Direct is a client that ignores any proxy in the environment.
var Direct = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 50}}

// Try sends a request for a route such as "GET /templates". Headers come as pairs of name and value.
func (e Endpoint) Try(t testing.TB, key, route, body string, headers ...string) (Answer, error) {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, string(e)+path, strings.NewReader(body))
	if err != nil {
		return Answer{}, err
	}
	request.Header.Set("X-API-Key", key)
	for i := 0; i+1 < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := Direct.Do(request)
	if err != nil {
		return Answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return Answer{Status: response.StatusCode, Header: response.Header, Body: string(text)}, err
}

// Call is Try that also fails the test if the reply shows a key, or breaks the OpenAPI files.
func (e Endpoint) Call(t testing.TB, key, route, body string, headers ...string) Answer {
	t.Helper()
	answer, err := e.Try(t, key, route, body, headers...)
	if err != nil {
		t.Errorf("%s: %v", route, err)
		return answer
	}
	if strings.Contains(answer.Body, "e2b_0000") {
		t.Errorf("%s shows a key: %s", route, answer.Body)
	}
	for _, spec := range openAPISpecs() {
		if err := conforms(spec, route, answer); err != nil {
			t.Errorf("%s breaks the schema of %s: %v\n%s", route, spec.Info.Title, err, answer.Body)
		}
	}
	return answer
}

// Is fails the test unless the answer has a status, and says each of the words.
func (a Answer) Is(t testing.TB, status int, words ...string) Answer {
	t.Helper()
	if a.Status != status {
		t.Fatalf("want %d, got %d: %s", status, a.Status, a.Body)
	}
	Contains(t, a.Body, words...)
	return a
}

// Text returns the value at a dotted path of the body, such as "builds.0.status".
func (a Answer) Text(path string) string {
	var value any
	_ = json.Unmarshal([]byte(a.Body), &value) // A body that is not JSON has no such value.
	return fmt.Sprint(manifest.At(value, strings.Split(path, ".")))
}
