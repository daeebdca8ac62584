package httpapi_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "helm-sandbox/test/harness"
)

// These tests do not run in parallel, so every line that a request can write is the test's own.

var requestActions = []string{
	"create sandbox", "update sandbox", "delete sandbox", "create template", "update template", "delete template",
	"create build", "upload files", "start build", "change configuration", "authorize request",
}

// requestLog reads the lines that requests write.
type requestLog struct {
	t     *testing.T
	stack *Stack
	// read is how much of the log has been read.
	read int
}

func newRequestLog(t *testing.T) *requestLog {
	stack := newStack(t)
	return &requestLog{t: t, stack: stack, read: len(stack.Logs.String())}
}

func (l *requestLog) call(key, route, body string, headers ...string) Answer {
	l.t.Helper()
	return l.stack.API.Call(l.t, key, route, body, headers...)
}

// check compares the lines since the last check, each as "action|user|team|object|template|result|detail".
func (l *requestLog) check(want ...string) {
	l.t.Helper()
	text := l.stack.Logs.String()[l.read:]
	l.read += len(text)
	var got []string
	for raw := range strings.Lines(text) {
		var line LogLine
		if json.Unmarshal([]byte(raw), &line) != nil || line.Detail == "removed from the cluster" {
			continue // That line is the leader's, which writes it in its own time.
		}
		if slices.Contains(requestActions, line.Action) {
			fields := []string{line.Action, line.User, line.Team, line.Object, line.Template, line.Result, line.Detail}
			got = append(got, strings.Join(fields, "|"))
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		l.t.Errorf("-want +got:\n%s", diff)
	}
}

func TestEachChangeOfASandboxWritesOneLine(t *testing.T) {
	log := newRequestLog(t)
	log.stack.AwaitPool(t, "logged", 1)
	warm := log.call(RootKey, createSandbox, `{"template": "logged", "user": "eve"}`).Is(t, 200).Text("data.name")
	log.check("create sandbox|root|blue|sandboxes/" + warm + "|logged|ok|warm")
	id := log.call(AnnKey, createSandbox, `{"template": "plain", "name": "cold"}`).Is(t, 200).Text("data.id")
	log.check("create sandbox|ann|blue|sandboxes/cold|plain|ok|cold")
	log.call(AnnKey, createSandbox, `{"template": "absent", "name": "fails"}`)
	log.check("create sandbox|ann|blue|sandboxes/fails|absent|failed|503 Service Unavailable")
	log.call(BobKey, "POST /e2b/v1/sandboxes", `{"templateID": "plain", "autoPause": true}`)
	log.check("create sandbox|bob|red||plain|denied|400 Bad Request")
	log.call(BobKey, "POST /sandboxes", `{"templateID": `)
	log.check("create sandbox|bob|red|||denied|400 Bad Request")

	log.call(AnnKey, "GET /sandboxes/"+id, "")
	log.call(AnnKey, "GET /sandboxes/none", "")
	log.call(AnnKey, "POST /api/v1/explain", `{"template": "plain", "app": "denied"}`)
	log.check()

	log.call(AnnKey, "POST /sandboxes/"+id+"/timeout", `{"timeout": 600}`)
	log.check("update sandbox|ann|blue|sandboxes/cold|plain|ok|")
	log.call(AnnKey, "POST /sandboxes/"+id+"/refreshes", `{"duration": 9000}`)
	log.check("update sandbox|ann|blue|sandboxes/cold|plain|denied|400 Bad Request")
	log.call(BobKey, "DELETE /api/v1/sandbox/cold", "")
	log.check("delete sandbox|bob|red|sandboxes/cold||denied|404 Not Found")
	log.call(AnnKey, "DELETE /sandboxes/"+id, "")
	log.check("delete sandbox|ann|blue|sandboxes/cold|plain|ok|")
}

func TestEachChangeOfATemplateOrTheConfigurationWritesOneLine(t *testing.T) {
	log := newRequestLog(t)
	log.call(AnnKey, createTemplate, sandbox0Body("noted"))
	log.check("create template|ann|blue|noted|noted|ok|")
	log.call(AnnKey, createTemplate, sandbox0Body("noted"))
	log.check("create template|ann|blue|noted|noted|denied|409 Conflict")
	log.call(AnnKey, "PUT /api/v1/templates/noted", "{")
	log.check("update template|ann|blue|noted|noted|denied|400 Bad Request")

	id := createBuild(t, log.stack.API, "noted:v1")
	log.check("create build|ann|blue|" + id + "|noted|ok|")
	log.call("", "PUT "+uploadLink(t, log.stack.API, "GET /templates/noted/files/h1").RequestURI(), "data")
	log.check("upload files||blue|h1||ok|")
	log.call(AnnKey, "POST /v2/templates/noted/builds/"+id, `{"fromImage": "busybox:1.37"}`)
	log.check("start build|ann|blue|" + id + "|noted|ok|")
	log.call(AnnKey, "POST /templates/tags", `{"target": "noted:v1", "tags": ["a"]}`)
	log.check("update template|ann|blue|noted|noted|ok|")
	log.call(AnnKey, "DELETE /templates/noted", "")
	log.check("delete template|ann|blue|noted|noted|ok|")

	revision := log.call(RootKey, saveCatalogue, catalogue).Is(t, 200).Text("data.revision")
	log.check("change configuration|root|blue|config-templates||ok|revision " + revision)
	log.call(RootKey, "POST /api/v1/config/blueprint", "")
	log.check("change configuration|root|blue|config-sandbox-template||denied|400 Bad Request")
}

func TestEach401And403WritesOneLineWithItsRoute(t *testing.T) {
	log := newRequestLog(t)
	log.call("wrong", "GET /v2/sandboxes?limit=1", "")
	log.check("authorize request|||||denied|GET /v2/sandboxes")
	log.call("", "DELETE /sandboxes/one", "")
	log.check("authorize request|||sandboxes/one||denied|DELETE /sandboxes/{id}")
	log.call(AnnKey, saveCatalogue, "[]")
	log.check("authorize request|ann|blue|config-templates||denied|POST /api/v1/config/templates")
	log.call(AnnKey, createSandbox, `{"template": "plain", "user": "bob"}`)
	log.check("authorize request|ann|blue||plain|denied|POST /api/v1/sandbox")
	log.call("", "PUT /uploads/h2?team=blue&signature=wrong", "")
	log.check("authorize request|||h2||denied|PUT /uploads/{hash}")
	id := strings.Repeat("e", 32)
	log.call("", "GET /files?signature=wrong", "", "E2b-Sandbox-Id", id)
	log.check("authorize request|||sandboxes/eeeeeeeeeeee||denied|forward to sandbox")
	log.call("", "DELETE /sandboxes/"+id, "")
	log.check("authorize request|||sandboxes/eeeeeeeeeeee||denied|DELETE /sandboxes/{id}")
}

func TestTheLogHoldsNoKeyTokenSignatureOrValue(t *testing.T) {
	log := newRequestLog(t)
	const (
		value    = "a-private-value"
		wrongKey = "a-mistyped-key"
	)
	created := log.call(AnnKey, "POST /sandboxes", `{"templateID": "plain", "envVars": {"V": "`+value+`"}}`).Is(t, 201)
	id := created.Text("sandboxID")
	token := created.Text("envdAccessToken")
	createBuild(t, log.stack.API, "private")
	link := uploadLink(t, log.stack.API, "GET /templates/private/files/h3")
	checkExchanges(t, log.stack.API, []exchange{
		{AnnKey, createSandbox, `{"template": "plain", "envVars": {"REFUSED": "` + value + `"}}`, 400, value},
		{AnnKey, createSandbox, `{"envVars": {"V": "` + value, 400, ""},
		{AnnKey, createTemplate, sandbox0Body("valued", `"envVars": {"V": "`+value+`"}`), 201, value},
		{AnnKey, "POST /sandboxes/" + id + "/connect", `{"timeout": 600}`, 200, token},
		{wrongKey, "GET /sandboxes?key=" + wrongKey, "", 401, ""},
		{"", "PUT " + link.RequestURI(), value, 200, ""},
		{"", "PUT /uploads/other?" + link.RawQuery, value, 403, ""},
	})
	log.call(wrongKey, "GET /x?token="+token, "", "E2b-Sandbox-Id", id, "X-Access-Token", token+"0").Is(t, 401)
	log.call("", "GET /x", "", "E2b-Sandbox-Id", token).Is(t, 401)

	text := log.stack.Logs.String()
	Contains(t, text, `"rules":["team-policy"]`)
	checkLacks(t, text, value, token, link.Query().Get("signature"), wrongKey, AnnKey, RootKey, BobKey)
}
