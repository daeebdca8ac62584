package httpapi_test

import (
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

// createBuild adds a build to one of team blue's templates, and returns its ID.
func createBuild(t *testing.T, api Endpoint, name string) string {
	t.Helper()
	return api.Call(t, AnnKey, "POST /v3/templates", `{"name": "`+name+`"}`).Is(t, 202).Text("buildID")
}

// buildFrom makes a build with no steps, which is ready at once, and returns its ID.
func buildFrom(t *testing.T, api Endpoint, name, image string) string {
	t.Helper()
	id := createBuild(t, api, name)
	template, _, _ := strings.Cut(name, ":")
	api.Call(t, AnnKey, "POST /v2/templates/"+template+"/builds/"+id, `{"fromImage": "`+image+`"}`).Is(t, 202)
	return id
}

func TestSharedTemplatesAreShownInE2BsForm(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	checkFields(t, api.Call(t, BobKey, "GET /templates/plain", "").Is(t, 200), map[string]string{
		"cpuCount":    "2",
		"memoryMB":    "256",
		"public":      "true",
		"buildStatus": "ready",
		"buildCount":  "1",
		"createdBy":   "<nil>",
	})
	checkExchanges(t, api, []exchange{
		{BobKey, "GET /v2/templates", "", 200, `"templateID":"plain"`},
		{BobKey, "GET /templates/plain/tags", "", 200, "[]"},
		{BobKey, "GET /templates/aliases/any-node.22", "", 200, `{"templateID":"any-node.22","public":true}`},
		{BobKey, "GET /templates/aliases/tags", "", 404, `template \"tags\" not found`},
		{BobKey, "PATCH /templates/plain", `{"public": false}`, 403, "is not your team's"},
		{BobKey, "DELETE /templates/plain", "", 403, "is not your team's"},
		{BobKey, "POST /templates/tags", `{"target": "plain:a", "tags": ["b"]}`, 403, "is not your team's"},
		{BobKey, "DELETE /templates/tags", `{"name": "plain", "tags": ["b"]}`, 403, "is not your team's"},
	})
}

func TestABuildWithNoStepsGivesATemplateAtOnce(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	created := api.Call(t, AnnKey, "POST /v3/templates", `{"alias": "built", "cpuCount": 1, "memoryMB": 256}`)
	id := created.Is(t, 202, `"names":["built"],"public":false,"status":"waiting","tags":["default"]`).Text("buildID")
	start := "POST /v2/templates/built/builds/" + id
	build := "GET /templates/built/builds/" + id
	checkExchanges(t, api, []exchange{
		{AnnKey, "POST /v3/templates", `{"name": "built", "memoryMB": 1}`, 400, "memoryMB at least 128"},
		{AnnKey, "GET /templates/built", "", 200, `"memoryMB":256,"diskSizeMB":0`},
		{AnnKey, "GET /api/v1/templates/built", "", 200, `"spec":{}`},
		{AnnKey, "POST /sandboxes", `{"templateID": "built"}`, 404, "a ready build"},
		{AnnKey, build + "/status", "", 200, `"logEntries":[],"logs":[],"status":"waiting"`},
		{AnnKey, start, `{}`, 400, "either fromImage or fromTemplate"},
		{AnnKey, start, `{"fromImage": "a:1", "fromImageRegistry": {}}`, 400, "fromImageRegistry cannot be honoured"},
		{BobKey, start, `{"fromImage": "busybox:1.37"}`, 404, "not found"},
		{AnnKey, start, `{"fromImage": "busybox:1.37"}`, 202, ""},
		{AnnKey, build + "/status", "", 200, `"status":"ready"`},
		{AnnKey, build + "/logs", "", 200, `{"logs":[]}`},
		{AnnKey, build + "/status?level=loud", "", 400, "level must be"},
		{AnnKey, build + "/logs?direction=up", "", 400, "direction must be"},
		{AnnKey, "GET /templates/built/builds/other/status", "", 404, "not found"},
		{BobKey, build + "/status", "", 404, "not found"},
		{BobKey, build + "/logs", "", 404, "not found"},
		{AnnKey, "POST /sandboxes", `{"templateID": "built"}`, 201, `"cpuCount":1,"memoryMB":256`},
	})

	next := createBuild(t, api, "built")
	checkFields(t, api.Call(t, AnnKey, "GET /templates/built", "").Is(t, 200), map[string]string{
		"buildID":          id,
		"memoryMB":         "256",
		"buildStatus":      "waiting",
		"buildCount":       "2",
		"builds.0.buildID": next,
		"builds.1.status":  "ready",
		"createdBy.email":  "ann",
	})
}

func TestATemplateIsSeenByOtherTeamsOnlyWhileItIsPublic(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	buildFrom(t, api, "shown", "busybox:1.37")
	checkLacks(t, api.Call(t, BobKey, "GET /templates", "").Is(t, 200).Body, "shown")
	checkExchanges(t, api, []exchange{
		{BobKey, "GET /templates/shown", "", 404, "not found"},
		{BobKey, "GET /templates/shown/tags", "", 404, "not found"},
		{BobKey, "PATCH /templates/shown", `{"public": true}`, 404, "not found"},
		{AnnKey, "PATCH /v2/templates/shown", `{"public": true}`, 200, `{"names":["shown"]}`},
		{AnnKey, "PATCH /templates/shown", `{}`, 200, ""},
		{BobKey, "GET /templates", "", 200, `"templateID":"shown"`},
		{AnnKey, "PATCH /templates/shown", `{"public": false}`, 200, ""},
		{BobKey, "GET /templates/aliases/shown", "", 404, "not found"},
		{AnnKey, "DELETE /templates/shown", "", 204, ""},
		{AnnKey, "DELETE /templates/shown", "", 404, "not found"},
	})
}

func TestTagsNameBuilds(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	first := buildFrom(t, api, "tagged:v1", "busybox:1.36")
	buildFrom(t, api, "tagged:v2", "busybox:1.37")
	checkExchanges(t, api, []exchange{
		{AnnKey, "POST /templates/tags", `{"target": "tagged:v1", "tags": ["stable"]}`, 201, first},
		{AnnKey, "POST /templates/tags", `{"target": "tagged:v3", "tags": ["stable"]}`, 404, "not found"},
		{AnnKey, "POST /templates/tags", `{"target": "tagged:v1"}`, 400, "tags must list at least one"},
		{AnnKey, "GET /templates/tagged/tags", "", 200, `[{"buildID":"` + first},
		{AnnKey, "GET /templates/aliases/tagged:stable", "", 200, `{"templateID":"tagged","public":false}`},
		{AnnKey, createSandbox, `{"template": "tagged:stable"}`, 200, `"image":"busybox:1.36"`},
		{AnnKey, "DELETE /templates/tags", `{"name": "tagged"}`, 400, "tags must list at least one"},
		{AnnKey, "DELETE /templates/tags", `{"name": "tagged", "tags": ["stable"]}`, 204, ""},
		{AnnKey, "GET /templates/aliases/tagged:stable", "", 404, "not found"},
		{AnnKey, "GET /templates/aliases/tagged:v1", "", 200, ""},
	})
}

// uploadLink asks for a link to upload files that are not there yet.
func uploadLink(t *testing.T, api Endpoint, route string, headers ...string) *url.URL {
	t.Helper()
	link, err := url.Parse(api.Call(t, AnnKey, route, "", headers...).Is(t, 201, `"present":false`).Text("url"))
	Must(t, err)
	return link
}

func TestAnUploadNeedsAnUnchangedLink(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	createBuild(t, api, "files")
	api.Call(t, BobKey, "POST /v3/templates", `{"name": "files"}`).Is(t, 202)
	const ask = "GET /templates/files/files/abc"
	upload := "PUT " + uploadLink(t, api, ask).RequestURI()
	checkExchanges(t, api, []exchange{
		{AnnKey, "GET /templates/files/files/a.b", "", 400, "is not a hash"},
		{AnnKey, "GET /templates/plain/files/abc", "", 404, "not found"},
		{AnnKey, "PUT /uploads/abc", "data", 403, "the link is not ours"},
		{"", strings.Replace(upload, "team=blue", "team=red", 1), "data", 403, "the link is not ours"},
		{"", strings.Replace(upload, "/abc", "/abd", 1), "data", 403, "the link is not ours"},
		{"", strings.Replace(upload, "expires=", "expires=1", 1), "data", 403, "the link is not ours"},
		{AnnKey, ask, "", 201, `"present":false`},
		{"", upload, "data", 200, ""},
		{AnnKey, ask, "", 201, `"present":true`},
		{BobKey, ask, "", 201, `"present":false`},
	})
}

func TestAnUploadLinkHasTheAddressThatItsCallerUsed(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	createBuild(t, api, "proxied")
	link := uploadLink(t, api, "GET /e2b/v1/templates/proxied/files/proxied",
		"X-Forwarded-Proto", "https", "X-Forwarded-Host", "api.example")
	Contains(t, link.String(), "https://api.example/e2b/v1/uploads/proxied?")
}

func TestAnUploadOfUnknownLengthIsCutAtTheLimit(t *testing.T) {
	t.Parallel()
	api := newStack(t).API
	createBuild(t, api, "large")
	const ask = "GET /templates/large/files/large"
	// The client cannot tell the length of a MultiReader.
	body := io.MultiReader(strings.NewReader(strings.Repeat("x", MaxUploadSize+1)))
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPut, uploadLink(t, api, ask).String(), body)
	Must(t, err)
	response, err := Direct.Do(request)
	Must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusRequestEntityTooLarge {
		t.Errorf("got %s", response.Status)
	}
	api.Call(t, AnnKey, ask, "").Is(t, 201, `"present":false`)
}
