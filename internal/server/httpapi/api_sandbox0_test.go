package httpapi_test

import (
	"testing"

	. "helm-sandbox/test/harness"
)

const createTemplate = "POST /api/v1/templates"

func TestEachTeamHasItsOwnTemplateOfAName(t *testing.T) {
	t.Parallel()
	const path = " /api/v1/templates/env"
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, createTemplate, sandbox0Body("env"), 201, `"scope":"team","team_id":"blue","user_id":"ann"`},
		{AnnKey, createTemplate, sandbox0Body("env"), 409, `"code":"conflict"`},
		{BobKey, "GET" + path, "", 404, `"code":"not_found"`},
		{BobKey, "PUT" + path, sandbox0Body("env"), 404, "not found"},
		{BobKey, "DELETE" + path, "", 404, "not found"},
		{BobKey, createSandbox, `{"template": "env"}`, 404, "template-not-found"},
		{BobKey, createTemplate, sandbox0Body("env", `"envVars": {"OF": "red"}`), 201, `"team_id":"red"`},
		{AnnKey, "PUT" + path, sandbox0Body("", `"envVars": {"OF": "blue"}`, `"tags": ["kept"]`), 200, `"OF":"blue"`},
		{AnnKey, "GET" + path, "", 200, `"tags":["kept"]`},
		{AnnKey, "GET /api/v1/templates", "", 200, `"OF":"blue"`},
		{AnnKey, createSandbox, `{"template": "env"}`, 200, `"OF":"blue"`},
		{AnnKey, "DELETE" + path, "", 200, `{"data":{"message":"deleted"},"success":true}`},
		{AnnKey, "GET" + path, "", 404, "not found"},
		{BobKey, "GET" + path, "", 200, `"OF":"red"`},
	})
}

func TestABadTemplateIsRefusedWithItsCause(t *testing.T) {
	t.Parallel()
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, createTemplate, sandbox0Body(""), 400, "template_id is missing"},
		{AnnKey, createTemplate, sandbox0Body("Not Legal"), 400, `"success":false`},
		{AnnKey, createTemplate, sandbox0Body("bad", `"clusterId": "x"`), 400, "spec.clusterId cannot be honoured"},
		{AnnKey, createTemplate, sandbox0Body("plain"), 409, "a shared template"},
		{AnnKey, createTemplate, "[]", 400, "the body must be a JSON object"},
		{AnnKey, "PUT /api/v1/templates/one", sandbox0Body("another"), 400, "template_id cannot change"},
		{AnnKey, "PUT /api/v1/templates/plain", sandbox0Body("plain"), 403, "is not your team's"},
		{RootKey, "DELETE /api/v1/templates/plain", "", 403, "is not your team's"},
		{AnnKey, "GET /api/v1/templates/plain", "", 200, `"scope":"public","spec":{"description":"A test."`},
	})
}

func TestAPublicTemplateSharesNeitherItsPoolNorItsEdits(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	const path = " /api/v1/templates/lent"
	body := sandbox0Body("lent", `"public": true`, `"pool": {"minIdle": 1, "maxIdle": 1}`)
	stack.API.Call(t, AnnKey, createTemplate, body).Is(t, 201)
	stack.AwaitPool(t, "blue:lent", 1)
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, "GET" + path, "", 200, `"idleCount":1`},
		{BobKey, "GET" + path, "", 200, `"idleCount":0`},
		{AnnKey, "GET /api/v1/overview", "", 200, `"team":"blue","pools":[{"pool":"blue:lent"`},
		{BobKey, "PUT" + path, body, 403, "is not your team's"},
		{BobKey, "DELETE" + path, "", 403, "is not your team's"},
		{BobKey, createSandbox, `{"template": "lent"}`, 200, `"start":"cold","reason":"the template is another team's`},
		{AnnKey, createSandbox, `{"template": "lent"}`, 200, `"start":"warm"`},
	})
	Eventually(t, func() error {
		answer := stack.API.Call(t, AnnKey, "GET /templates/lent", "")
		return Want(answer.Text("spawnCount") == "2", "the sandboxes are not counted: %s", answer.Body)
	})
}
