// The files api_*_test.go call the API of a server that runs on a real API server. Their tests share it, so each
// gives its sandboxes and templates names of its own.
package httpapi_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

// catalogue has one pool for each test that claims a member.
const catalogue = `[
{"name": "plain", "description": "A test.", "image": "busybox:1.37",
 "resources": {"cpuLimit": "1500m", "memoryLimit": "256Mi"}},
{"name": "warm", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 1}},
{"name": "logged", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 1}},
{"name": "counted-warm", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 1}},
{"name": "repeated-warm", "description": "A test.", "image": "busybox:1.37", "pool": {"size": 1}},
{"name": "twin-warm", "templateRef": "sealed", "pool": {"size": 1}},
{"name": "sealed", "description": "A test.", "image": "busybox:1.37", "envd": "builtin", "envVars": {"KEPT": "yes"},
 "aliases": ["plain-v2"]},
{"name": "sealed-warm", "templateRef": "sealed", "pool": {"size": 1}},
{"name": "closed", "description": "A test.", "image": "busybox:1.37", "network": {"mode": "block-all"}},
{"name": "linked", "description": "A test.", "image": "busybox:1.37", "envd": "builtin"},
{"name": "linked-external", "description": "A test.", "image": "busybox:1.37", "envd": "external"},
{"name": "absent", "description": "A test.", "image": "` + AbsentImage + `"},
{"name": "any", "description": "A test.", "type": "dynamic",
 "pattern": "^any-(?P<name>[a-z]+)\\.(?P<version>[0-9.]+)$", "image": "docker.io/library/<name>:<version>"}
]`

const customRules = `package sandbox.admission

deny contains sprintf("not for %s of %s", [input.userInfo.username, input.userInfo.team]) if {
	input.sandbox.app == "denied"
}

deny contains sprintf("refused %s", [input.sandbox.envVars.REFUSED]) if input.sandbox.envVars.REFUSED

deny contains "not brief" if {
	input.sandbox.envVars.BRIEF
	input.sandbox.timeout > 600
}

deny contains "it must stay paused" if {
	input.sandbox.metadata.resume == "refused"
	input.object.metadata.annotations["status.helm-sandbox/pause"]
}

deny contains "too long" if input.sandbox.timeout > 7200
`

func configuration() map[string]string {
	return map[string]string{apis.KeyTemplates: catalogue, "custom.rego": customRules}
}

var configureOnce sync.Once

// newStack returns the shared server, with the configuration above.
func newStack(t *testing.T) *Stack {
	t.Helper()
	stack := SharedStack(t)
	configureOnce.Do(func() { stack.Configure(t, configuration()) })
	return stack
}

// exchange is a request, and the status and a piece of the reply that it must get.
type exchange struct {
	key    string
	route  string
	body   string
	status int
	want   string
}

// checkExchanges sends requests in order.
func checkExchanges(t *testing.T, api Endpoint, exchanges []exchange) {
	t.Helper()
	for _, e := range exchanges {
		answer := api.Call(t, e.key, e.route, e.body)
		if answer.Status != e.status || !strings.Contains(answer.Body, e.want) {
			t.Errorf("%s %.200s: want %d with %s, got %d: %s", e.route, e.body, e.status, e.want, answer.Status, answer.Body)
		}
	}
}

// checkFields compares the values at dotted paths of a reply.
func checkFields(t *testing.T, answer Answer, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for path := range want {
		got[path] = answer.Text(path)
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func checkLacks(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if strings.Contains(text, word) {
			t.Errorf("%q is in:\n%s", word, text)
		}
	}
}

func toJSON[T any](t *testing.T, value T) string {
	t.Helper()
	data, err := json.Marshal(value)
	Must(t, err)
	return string(data)
}

// sandbox0Body returns a small template in Sandbox0's form, with more fields of its spec.
func sandbox0Body(name string, fields ...string) string {
	const container = `"mainContainer": {"image": "busybox:1.37", "resources": {"cpu": "20m", "memory": "32Mi"}}`
	return fmt.Sprintf(`{"template_id": %q, "spec": {%s}}`, name, strings.Join(append(fields, container), ", "))
}

func TestKeysGuardTheRoutes(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	checkExchanges(t, api, []exchange{
		{"", "GET /health", "", 204, ""},
		{"", "GET /e2b/v1/health", "", 204, ""},
		{"", "GET /api/openapi.yaml", "", 200, "openapi: 3"},
		{"", "GET /", "", 200, "<html"},
		{"", "GET /sandboxes", "", 401, `{"code":401,"message":"send a valid key`},
		{"wrong", "GET /api/v1/sandbox", "", 401, `{"code":"401","error":"send a valid key`},
		{"wrong", "GET /api/v1/templates", "", 401, `{"error":{"code":"unauthorized","details":[]`},
		{AnnKey, "POST /api/v1/config/templates", "[]", 403, "only an admin's key"},
		{AnnKey, "POST /api/v1/config/sandbox-template", "x", 403, "only an admin's key"},
		{AnnKey, "POST /api/v1/config/blueprint", "x", 403, "only an admin's key"},
		{AnnKey, "POST /api/v1/config/check", "{}", 403, "only an admin's key"},
		{AnnKey, "GET /nothing", "", 404, "there is no such route"},
		{AnnKey, "PUT /api/v1/sandbox", "", 405, "this route takes GET or POST"},
	})
	api.Call(t, "", "GET /templates", "", "Authorization", "bearer  "+AnnKey).Is(t, 200)
	api.Call(t, "wrong", "GET /templates", "", "Authorization", "Bearer "+AnnKey).Is(t, 401)
	header := api.Call(t, "", "GET /templates", "", "Authorization", "Basic "+AnnKey).Is(t, 401).Header
	if header.Get("WWW-Authenticate") != "Bearer" || header.Get("Cache-Control") != "no-store" {
		t.Errorf("a refusal has the headers %v", header)
	}
}
