package httpapi_test

import (
	"encoding/json"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

// lifetime returns the time from a sandbox's start to its end.
func lifetime(t *testing.T, answer Answer) time.Duration {
	t.Helper()
	var sandbox struct{ StartedAt, EndAt time.Time }
	Must(t, json.Unmarshal([]byte(answer.Body), &sandbox))
	return sandbox.EndAt.Sub(sandbox.StartedAt)
}

func TestAnE2BSandboxIsCreatedReadAndDeletedByItsTeamAlone(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	created := api.Call(t, AnnKey, "POST /e2b/v1/sandboxes", `{"templateID": "plain", "metadata": {"a": "b"},
		"envVars": {"V": "1"}, "allow_internet_access": true, "network": {}, "aKeyOfALaterSDK": 1}`).Is(t, 201)
	token := created.Text("envdAccessToken")
	checkFields(t, created, map[string]string{
		"templateID":         "plain",
		"clientID":           "helm-sandbox",
		"state":              "running",
		"cpuCount":           "2",
		"memoryMB":           "256",
		"metadata.a":         "b",
		"trafficAccessToken": token,
	})
	if got := lifetime(t, created); got != 5*time.Minute {
		t.Errorf("the sandbox lives for %s", got)
	}
	id := created.Text("sandboxID")
	path := " /sandboxes/" + id
	checkLacks(t, api.Call(t, AnnKey, "GET /sandboxes", "").Is(t, 200, id).Body, token)
	checkLacks(t, api.Call(t, BobKey, "GET /v2/sandboxes", "").Is(t, 200).Body, id)
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET" + path, "", 200, token},
		{AnnKey, "POST" + path + "/connect", "", 200, token},
		{AnnKey, "GET /api/v1/sandbox/" + id, "", 200, `"envVars":{"V":"1"}`},
		{BobKey, "GET" + path, "", 404, "not found"},
		{BobKey, "POST" + path + "/connect", "", 404, "not found"},
		{BobKey, "POST" + path + "/refreshes", `{"duration": 1}`, 404, "not found"},
		{BobKey, "POST" + path + "/timeout", `{"timeout": 1}`, 404, "not found"},
		{BobKey, "DELETE" + path, "", 404, "not found"},
		{AnnKey, "DELETE" + path, "", 204, ""},
		{AnnKey, "GET" + path, "", 404, "not found"},
	})
}

func TestE2BOptionsThatWouldChangeTheSandboxAreRefused(t *testing.T) {
	t.Parallel()
	const create = "POST /v2/sandboxes"
	checkExchanges(t, newStack(t).API, []exchange{
		{AnnKey, create, `{"templateID": "plain", "autoPause": true}`, 400, "only the built-in daemon can pause"},
		{AnnKey, create, `{"autoPause": true, "autoPauseMemory": false, "autoResume": {"enabled": true}}`, 400, "autoResume"},
		{AnnKey, create, `{"network": {"maskRequestHost": "a"}}`, 400, "network cannot be honoured"},
		{AnnKey, create, `{"volumeMounts": [{}]}`, 400, "volumeMounts cannot be honoured"},
		{AnnKey, create, `{"mcp": {}}`, 400, "mcp cannot be honoured"},
		{AnnKey, create, `{"iam": {"a": 1}}`, 400, "iam cannot be honoured"},
		{AnnKey, create, `{"timeout": 86401}`, 400, "above the limit of 86400"},
		{AnnKey, create, `{"timeout": "1"}`, 400, "timeout cannot be this string"},
		{AnnKey, create, `{"templateID": "plian"}`, 404, `did you mean \"plain\"`},
	})
}

func TestOnlyTheTimeoutRouteShortensASandboxsLife(t *testing.T) {
	t.Parallel()
	stack := newStack(t)
	const path = " /sandboxes/timed"
	created := stack.API.Call(t, AnnKey, createSandbox, `{"template": "plain", "name": "timed", "timeout": -1}`)
	created.Is(t, 200)
	const century = 36524 * 24 * time.Hour
	for _, step := range []struct {
		exchange
		wantLifetime time.Duration
	}{
		{exchange{AnnKey, "POST" + path + "/connect", `{"timeout": 600}`, 200, ""}, century},
		{exchange{AnnKey, "POST" + path + "/timeout", `{"timeout": 1200}`, 204, ""}, 20 * time.Minute},
		{exchange{AnnKey, "POST /v2/sandboxes/timed/connect", `{"timeout": 600}`, 200, ""}, 20 * time.Minute},
		{exchange{AnnKey, "POST" + path + "/refreshes", `{"duration": 600}`, 204, ""}, 20 * time.Minute},
		{exchange{AnnKey, "POST" + path + "/refreshes", `{"duration": 2400}`, 204, ""}, 40 * time.Minute},
		{exchange{AnnKey, "POST" + path + "/connect", `{"timeout": 3600}`, 200, ""}, time.Hour},
		{exchange{AnnKey, "POST" + path + "/timeout", `{"timeout": 9000}`, 400, "too long"}, time.Hour},
		{exchange{AnnKey, "POST" + path + "/timeout", `{"timeout": 86401}`, 400, "above the limit"}, time.Hour},
		{exchange{AnnKey, "POST" + path + "/timeout", `{"timeout": -1}`, 400, "give timeout"}, time.Hour},
		{exchange{AnnKey, "POST" + path + "/timeout", "", 400, "give timeout"}, time.Hour},
		{exchange{AnnKey, "POST" + path + "/timeout", `{"timeout": 600}`, 204, ""}, 10 * time.Minute},
	} {
		checkExchanges(t, stack.API, []exchange{step.exchange})
		// A new timeout counts from now, so the sandbox's age is added to it. A century may have one more leap day.
		got := lifetime(t, stack.API.Call(t, AnnKey, "GET"+path, "").Is(t, 200))
		if got < step.wantLifetime || got > step.wantLifetime+step.wantLifetime/2 {
			t.Errorf("after %s %s, the sandbox lives for %s", step.route, step.body, got)
		}
	}
	checkLacks(t, stack.ReplicaSet(t, "timed").Annotations[apis.AnnotationData], `"status"`, `"created_at"`)
}

func TestTheLongerOfTwoConcurrentExtensionsHolds(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	path := " /sandboxes/" + api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain"}`).Is(t, 201).Text("sandboxID")
	var group sync.WaitGroup
	for _, body := range []string{`{"duration": 3600}`, `{"duration": 600}`} {
		group.Go(func() { checkExchanges(t, api, []exchange{{AnnKey, "POST" + path + "/refreshes", body, 204, ""}}) })
	}
	group.Wait()
	if got := lifetime(t, api.Call(t, AnnKey, "GET"+path, "").Is(t, 200)); got < time.Hour {
		t.Errorf("the sandbox lives for %s", got)
	}
}

func TestSandboxesAreListedInPages(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	var newestFirst []string
	for range 3 {
		created := api.Call(t, AnnKey, "POST /sandboxes", `{"templateID": "plain", "metadata": {"test": "pages"}}`)
		newestFirst = slices.Insert(newestFirst, 0, created.Is(t, 201).Text("sandboxID"))
	}
	checkPage := func(route string, want []string) (nextToken string) {
		t.Helper()
		answer := api.Call(t, AnnKey, route+"&metadata=test%3Dpages", "").Is(t, 200)
		var page []struct{ SandboxID string }
		Must(t, json.Unmarshal([]byte(answer.Body), &page))
		var got []string
		for _, sandbox := range page {
			got = append(got, sandbox.SandboxID)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: -want +got:\n%s", route, diff)
		}
		return answer.Header.Get("X-Next-Token")
	}
	checkPage("GET /sandboxes?limit=2", newestFirst)
	token := checkPage("GET /v2/sandboxes?limit=2", newestFirst[:2])
	api.Call(t, AnnKey, "DELETE /sandboxes/"+newestFirst[1], "").Is(t, 204)
	if last := checkPage("GET /v2/sandboxes?limit=1&nextToken="+token, newestFirst[2:]); last != "" {
		t.Errorf("the last page has the token %s", last)
	}
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /v2/sandboxes?template=none", "", 200, "[]"},
		{AnnKey, "GET /v2/sandboxes?limit=x", "", 400, "limit must be"},
		{AnnKey, "GET /sandboxes?startedAfter=x", "", 400, "startedAfter must be"},
	})
}
