package httpapi_test

import (
	"encoding/json"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestVariablesAreStoredEncryptedAndStillSeenByPoliciesAndReplies(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	const body = `{"template": "sealed", "name": "sealed", "envVars": {"KEY": "hunter2", "BRIEF": "1"}, "timeout": 60}`
	created := stack.API.Call(t, AnnKey, createSandbox, body).Is(t, 200)
	checkFields(t, created, map[string]string{"data.envVars.KEY": "hunter2", "data.envVars.KEPT": "yes"})

	setTimeout := "POST /sandboxes/" + created.Text("data.id") + "/timeout"
	tooLarge := `{"template": "sealed", "envVars": {"A": "` + strings.Repeat("x", 181<<10) + `"}}`
	checkExchanges(t, stack.API, []exchange{
		{AnnKey, createSandbox, `{"template": "sealed", "envVars": {"REFUSED": "this"}}`, 400, "refused this"},
		{AnnKey, createSandbox, tooLarge, 400, "larger than the limit of 180 KiB"},
		{AnnKey, setTimeout, `{"timeout": 900}`, 400, "not brief"},
		{AnnKey, setTimeout, `{"timeout": 120}`, 204, ""},
		{AnnKey, "GET /api/v1/sandbox/sealed", "", 200, `"KEY":"hunter2"`},
		{AnnKey, "GET /api/v1/sandbox", "", 200, `"KEY":"hunter2"`},
	})
	stored := stack.ReplicaSet(t, "sealed")
	checkLacks(t, toJSON(t, stored), "hunter2", "BRIEF")
	if !strings.Contains(toJSON(t, stored.Spec), apis.InitAwaitVariable) {
		t.Error("the pod would start its command without the variables")
	}
}

func TestEncryptedVariablesReachTheDaemonWarmOrCold(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	stack.AwaitPool(t, "sealed-warm", 1)
	const value = "hunter2=b\n\"$(HOME)\" é"
	for _, tt := range []struct{ template, start string }{{"sealed-warm", "warm"}, {"sealed", "cold"}} {
		body := `{"template": "` + tt.template + `", "envVars": {"ODD.NAME": ` + toJSON(t, value) + `}}`
		created := stack.API.Call(t, AnnKey, createSandbox, body).Is(t, 200)
		checkFields(t, created, map[string]string{"data.start": tt.start})
		checkLacks(t, toJSON(t, stack.ReplicaSet(t, created.Text("data.name"))), "hunter2")

		reply := stack.API.Call(t, AnnKey, "GET /envs", "",
			"E2b-Sandbox-Id", created.Text("data.id"), "E2b-Sandbox-Port", "49983").Is(t, 200)
		var variables map[string]string
		Must(t, json.Unmarshal([]byte(reply.Body), &variables))
		if variables["ODD.NAME"] != value {
			t.Errorf("after a %s start, the daemon has %q", tt.start, variables["ODD.NAME"])
		}
	}
}

func TestE2BsRoutesTakeAnAliasOrAVersionedName(t *testing.T) {
	t.Parallel()
	const create = "POST /sandboxes"
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, create, `{"templateID": "plain-v12"}`, 201, `"templateID":"plain"`},
		{AnnKey, create, `{"templateID": "plain-vx"}`, 404, "plain-vx"},
		{AnnKey, create, `{"templateID": "missing-v1"}`, 404, "missing-v1"},
		{AnnKey, create, `{"templateID": "base"}`, 404, "an admin can add"},
		{AnnKey, createSandbox, `{"template": "plain-v12"}`, 404, "not found"},
		{AnnKey, "GET /templates/aliases/plain-v12", "", 200, `"templateID":"plain"`},
		{AnnKey, "GET /templates/plain-v12", "", 200, `"templateID":"plain"`},
		{AnnKey, "GET /templates/plain-v2", "", 200, `"templateID":"sealed"`},
		{AnnKey, "GET /templates/sealed", "", 200, `"aliases":["sealed","plain-v2"]`},
	})
}
