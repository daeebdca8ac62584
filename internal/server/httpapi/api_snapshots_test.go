package httpapi_test

import (
	"fmt"
	"testing"

	. "helm-sandbox/test/harness"
)

func TestASnapshotServesItsTeamAsATemplateUntilItIsDeleted(t *testing.T) {
	t.Parallel()
	original := newBox(t, "linked", `"envVars": {"SECRET": "the original's"}`)
	api := original.stack.API
	original.write("model", "trained")
	first := original.call(AnnKey, "POST /snapshots", `{"name": "step-one"}`).Is(t, 201, `"names":["step-one"]`)
	firstID := first.Text("snapshotID")
	original.call(AnnKey, "POST /snapshots", `{"name": "step-one"}`).Is(t, 409, "already")
	original.call(AnnKey, "POST /snapshots", `{"name": "plain"}`).Is(t, 409, "names a template")
	original.call(AnnKey, "POST /snapshots", `{"name": "No Name"}`).Is(t, 400, "not a legal name")
	original.write("model", "trained again")
	original.call(AnnKey, "POST /pause", `{"memory": false}`).Is(t, 204)
	secondID := original.call(AnnKey, "POST /snapshots", "{}").Is(t, 201, `"names":[]`).Text("snapshotID")
	original.call(AnnKey, "DELETE", "").Is(t, 204)

	list := "GET /snapshots?sandboxID=" + original.id
	page := api.Call(t, AnnKey, list+"&limit=1", "").Is(t, 200, secondID)
	last := api.Call(t, AnnKey, list+"&nextToken="+page.Header.Get("X-Next-Token"), "").Is(t, 200, firstID)
	checkLacks(t, page.Body, firstID)
	checkLacks(t, last.Body, secondID)
	checkLacks(t, api.Call(t, AnnKey, "GET /snapshots?name=step-one", "").Is(t, 200, firstID).Body, secondID)

	// Another team's public template does not take the snapshot's name.
	api.Call(t, BobKey, createTemplate, sandbox0Body("step-one", `"public": true`)).Is(t, 201)
	Eventually(t, func() error {
		return Want(api.Call(t, AnnKey, "GET /templates/step-one", "").Status == 200, "the template is not visible")
	})
	byName := newBox(t, "step-one", `"envVars": {"STRATEGY": "greedy"}`)
	byName.read("model").Is(t, 200, "trained")
	checkLacks(t, byName.daemon(AnnKey, "GET /envs", "").Is(t, 200, "greedy").Body, "SECRET")
	newBox(t, secondID).read("model").Is(t, 200, "trained again")

	create := fmt.Sprintf(`{"templateID": %q}`, secondID)
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /snapshots?nextToken=x", "", 400, "nextToken must be"},
		{AnnKey, "GET /snapshots?limit=x", "", 400, "limit must be"},
		{BobKey, list, "", 200, "[]"},
		{BobKey, "POST /v2/sandboxes", create, 404, ""},
		{BobKey, "DELETE /templates/" + secondID, "", 404, "not found"},
		{AnnKey, "DELETE /templates/" + secondID, "", 204, ""},
		{AnnKey, "DELETE /templates/" + secondID, "", 404, "not found"},
		{AnnKey, "POST /v2/sandboxes", create, 404, ""},
		{AnnKey, "DELETE /templates/step-one", "", 204, ""},
		{AnnKey, list, "", 200, "[]"},
		{BobKey, "DELETE /templates/step-one", "", 204, ""},
	})
}

func TestForksHaveTheOriginalsFilesAndVariables(t *testing.T) {
	t.Parallel()
	original := newBox(t, "linked", `"envVars": {"SEED": "seven"}`, `"metadata": {"a": "b"}`, `"autoPause": true`)
	original.write("model", "trained")
	for body, want := range map[string]string{
		`{"count": 0}`:       "count must be from 1 to 100",
		`{"count": 101}`:     "count must be from 1 to 100",
		`{"timeout": -1}`:    "give timeout",
		`{"timeout": 86401}`: "above the limit",
	} {
		original.call(AnnKey, "POST /fork", body).Is(t, 400, want)
	}
	refused := original.call(AnnKey, "POST /fork", `{"timeout": 9000}`).Is(t, 201, "too long")
	checkFields(t, refused, map[string]string{"0.error.code": "400"})

	forks := original.call(AnnKey, "POST /fork", `{"count": 2}`).Is(t, 201)
	for _, index := range []string{"0", "1"} {
		fork := box{t: t, stack: original.stack, id: forks.Text(index + ".sandbox.sandboxID")}
		checkFields(t, fork.info(), map[string]string{"metadata.a": "b", "lifecycle.onTimeout": "pause"})
		fork.daemon(AnnKey, "GET /envs", "").Is(t, 200, "seven")
		fork.read("model").Is(t, 200, "trained")
		fork.write("model", "a fork's own")
	}
	original.read("model").Is(t, 200, "trained")
	original.stack.API.Call(t, AnnKey, "GET /snapshots?sandboxID="+original.id, "").Is(t, 200, "[]")
}

func TestASandboxWithNoDaemonHasNoPauseAndNoSnapshot(t *testing.T) {
	t.Parallel()
	b := newBox(t, "plain")
	for _, route := range []string{"POST /pause", "POST /snapshots", "POST /fork"} {
		b.call(AnnKey, route, "{}").Is(t, 400, "builtin")
	}
}
