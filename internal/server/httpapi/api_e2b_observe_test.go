package httpapi_test

import (
	"net/http"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

// The simulated node keeps no logs, so the cluster tests read real ones.
func TestOnlyItsTeamReadsASandboxsLog(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain"}`).Is(t, 201).Text("sandboxID")
	logs := "/sandboxes/" + id + "/logs"
	const empty = `{"logs":[],"logEntries":[]}`
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET " + logs, "", 200, empty},
		{AnnKey, "GET /v2" + logs + "?direction=backward", "", 200, `{"logs":[]}`},
		{AnnKey, "GET " + logs + "?start=x", "", 400, "start must be"},
		{AnnKey, "GET /v2" + logs + "?cursor=x", "", 400, "cursor must be"},
		{BobKey, "GET " + logs, "", 404, "not found"},
		{BobKey, "GET /v2" + logs + "?cursor=1", "", 404, "not found"},
		{AnnKey, "DELETE /sandboxes/" + id, "", 204, ""},
		{AnnKey, "GET " + logs, "", 404, "not found"},
		{AnnKey, "GET " + logs + "?start=1", "", 200, empty},
	})
}

func TestASandboxWithoutADaemonHasNoMetrics(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain"}`).Is(t, 201).Text("sandboxID")
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /sandboxes/" + id + "/metrics", "", 400, "set envd: builtin"},
		{AnnKey, "GET /sandboxes/metrics?sandbox_ids=" + id, "", 200, `{"sandboxes":{}}`},
	})
}

func TestTheListOfMetricsNeedsIDsAndHidesNoSandbox(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	checkExchanges(t, api, []exchange{
		{AnnKey, createSandbox, `{"template": "plain", "name": "metrics"}`, 200, ""},
		{BobKey, "GET /sandboxes/metrics", "", 400, "give sandbox_ids"},
		{BobKey, "GET /sandboxes/metrics?sandbox_ids=" + strings.Repeat("a,", 101), "", 400, "above the limit of 100"},
	})
	answer, err := api.Try(t, AnnKey, "GET /sandboxes/metrics", "")
	Must(t, err)
	answer.Is(t, 200, `"templateID":"plain"`)
}

func TestARouteOfE2BsThatWeLackNamesItself(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	for route, hint := range map[string]string{
		"POST /sandboxes/a/pause":     "a sandbox cannot be paused",
		"POST /sandboxes/a/snapshots": "a sandbox cannot be copied",
		"GET /snapshots":              "a sandbox cannot be copied",
		"PUT /sandboxes/a/network":    "the template sets the network",
		"GET /volumecontent/a/file":   "the template sets the volumes",
		"POST /secrets":               "pass a secret as a variable",
		"GET /teams":                  "an administrator lists the teams",
		"GET /nodes/a":                "manage the cluster with kubectl",
		"POST /v2/templates":          "upgrade the client",
		"POST /templates/a":           "upgrade the client",
		"GET /v3/sandboxes/a/later":   "/api/openapi.yaml lists",
	} {
		want := `{"code":501,"message":"` + route + " is not implemented: " + hint
		api.Call(t, AnnKey, route, "").Is(t, http.StatusNotImplemented, want)
		api.Call(t, AnnKey, strings.Replace(route, " ", " /e2b/v1", 1), "").Is(t, http.StatusNotImplemented, want)
	}
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /sandboxes/a/timeout", "", 405, "this route takes POST"},
		{AnnKey, "PUT /templates", "", 405, "this route takes GET"},
		{AnnKey, "GET /volumesque", "", 404, "there is no such route"},
	})
}
