package httpapi_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/manifest"
	. "helm-sandbox/test/harness"
)

func TestOnlyAnAdminEditsTheValuesAndThePolicies(t *testing.T) {
	stack := newStack(t)
	defer stack.Configure(t, configuration())
	const (
		values = " /api/v1/config/values"
		policy = " /api/v1/config/policies/users.rego"
		check  = "POST /api/v1/config/check"
		rule   = "package sandbox.admission\ndeny contains \"not for bob\" if input.sandbox.user == \"bob\"\n"
	)
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, "GET" + values, "", 403, "admin"},
		{AnnKey, "GET" + policy, "", 403, "admin"},
		{RootKey, "POST" + values, " ", 400, "write {} for no values"},
		{RootKey, check, `{"values": "policy: {allowedRegistrys: []}"}`, 200, "allowedRegistries"},
		{RootKey, "POST" + values, "priorityClassName: ''", 200, "revision"},
		{RootKey, "GET" + values, "", 200, "priorityClassName"},

		{RootKey, "GET /api/v1/config/policies/config-values", "", 400, "end it in .rego"},
		{RootKey, check, `{"policies": {"config-values": ""}}`, 400, "end it in .rego"},
		{RootKey, check, `{"policies": {"users.rego": "package ("}}`, 200, `"file":"users.rego"`},
		{RootKey, "POST" + policy, "package (", 400, "users.rego"},
		{RootKey, "POST" + policy, rule, 200, "revision"},
		{RootKey, "GET /api/v1/config/policies", "", 200, `"users.rego"`},
		{BobKey, "POST /api/v1/explain", `{"template": "plain"}`, 400, "not for bob"},
		{RootKey, "DELETE" + policy, "", 200, "revision"},
		{RootKey, "GET" + policy, "", 200, `"data":""`},
		{BobKey, "POST /api/v1/explain", `{"template": "plain"}`, 200, "plain"},
	})
}

func TestAReviewTellsOfANewPool(t *testing.T) {
	t.Parallel()
	const entry = `{"name": "new", "image": "a:1", "pool": {"minIdle": 1, "maxIdle": 4}}`
	added := strings.TrimSuffix(catalogue, "]") + "," + entry + "]"
	body := string(manifest.JSON(map[string]string{"templates": added}))
	changes := newStack(t).API.Call(t, RootKey, "POST /api/v1/config/check", body).Is(t, 200).Text("data.changes")
	Contains(t, changes, `pool "new": it is new, and its size is 1 to 4`)
}

func TestANearMissOfATeamsTemplateIsSuggestedToThatTeamAlone(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	api.Call(t, AnnKey, "POST /v3/templates", `{"name": "notebook"}`).Is(t, 202)
	defer api.Call(t, AnnKey, "DELETE /templates/notebook", "")
	try := func(key string) string {
		return api.Call(t, key, "POST /api/v1/explain", `{"template": "noteboak"}`).Is(t, 404).Body
	}
	Eventually(t, func() error { return Want(strings.Contains(try(AnnKey), "notebook"), "it is not suggested") })
	checkLacks(t, try(BobKey), "notebook")
}

func TestAPoolsHistoryCountsItsStartsForThoseWhoSeeThePool(t *testing.T) {
	stack := newStack(t)
	const spec = `{"mainContainer": {"image": "a:1", "resources": {"cpu": "1", "memory": "1Gi"}},
		"pool": {"minIdle": 1, "maxIdle": 1}}`
	stack.API.Call(t, AnnKey, "POST /api/v1/templates", `{"template_id": "charted", "spec": `+spec+`}`).Is(t, 201)
	defer stack.API.Call(t, AnnKey, "DELETE /templates/charted", "")
	stack.AwaitPool(t, "blue:charted", 1)
	id := stack.API.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "charted"}`).Is(t, 201).Text("sandboxID")
	defer stack.API.Call(t, AnnKey, "DELETE /sandboxes/"+id, "")
	history := func(key string) string { return stack.API.Call(t, key, "GET /api/v1/pool-history", "").Is(t, 200).Body }
	Eventually(t, func() error {
		_, own, _ := strings.Cut(history(AnnKey), "blue:charted")
		return Want(strings.Contains(own, `"warm":1`), "the history is %s", own)
	})
	checkLacks(t, history(BobKey), "charted")
	stack.API.Call(t, BobKey, "GET /api/v1/checkpoints", "").Is(t, 200, `"data":[`)
}
