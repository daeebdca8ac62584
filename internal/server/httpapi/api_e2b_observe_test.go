package httpapi_test

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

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

func TestASandboxsDaemonMeasuresItForItsTeam(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "sealed"}`).Is(t, 201).Text("sandboxID")
	one := "GET /sandboxes/" + id + "/metrics"
	now := strconv.FormatInt(time.Now().Unix(), 10)
	var metrics []struct{ CPUCount, MemUsed, MemTotal, DiskTotal int64 }
	answer := api.Call(t, AnnKey, one+"?start="+now, "").Is(t, 200)
	Must(t, json.Unmarshal([]byte(answer.Body), &metrics))
	if len(metrics) != 1 || min(metrics[0].CPUCount, metrics[0].MemUsed, metrics[0].MemTotal, metrics[0].DiskTotal) < 1 {
		t.Errorf("got %s", answer.Body)
	}
	list := "GET /sandboxes/metrics?sandbox_ids=absent," + id
	checkExchanges(t, api, []exchange{
		{AnnKey, one + "?start=1&end=2", "", 200, "[]"},
		{AnnKey, one + "?start=2&end=1", "", 400, "start must not be after end"},
		{AnnKey, list, "", 200, `{"sandboxes":{"` + id + `":{"timestamp"`},
		{BobKey, one, "", 404, "not found"},
		{BobKey, list, "", 200, `{"sandboxes":{}}`},
	})
}

func TestAListTakesEachIDThatACreateTakes(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	id := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain-v2"}`).Is(t, 201).Text("sandboxID")
	const list = "GET /v2/sandboxes?template="
	for _, template := range []string{"sealed", "sealed-v1", "plain-v2"} {
		api.Call(t, AnnKey, list+template, "").Is(t, 200, id)
	}
	checkLacks(t, api.Call(t, AnnKey, list+"plain-v3", "").Is(t, 200).Body, id)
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
		"GET /volumecontent/a/file": "the template sets the volumes",
		"POST /secrets":             "pass a secret as a variable",
		"GET /teams":                "an administrator lists the teams",
		"GET /nodes/a":              "manage the cluster with kubectl",
		"POST /v2/templates":        "upgrade the client",
		"POST /templates/a":         "upgrade the client",
		"GET /v3/sandboxes/a/later": "/api/openapi.yaml lists",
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
