//go:build e2e

package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "helm-sandbox/test/harness"
)

const tinySpec = `{"mainContainer": {"image": "busybox:1.37", "resources": {"cpu": "20m", "memory": "32Mi"}}}`

// access is a route's body, and its status with no key, another team's, a user's and an admin's.
type access struct {
	body string
	want [4]int
}

const freshTemplate = `{"template_id": "FRESH", "spec": ` + tinySpec + `}`

var accessTable = map[string]access{
	"GET /api/v1/config/templates":          {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/config/sandbox-template":   {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/config/blueprint":          {"", [4]int{401, 200, 200, 200}},
	"POST /api/v1/config/templates":         {"SAME", [4]int{401, 403, 403, 200}},
	"POST /api/v1/config/sandbox-template":  {"SAME", [4]int{401, 403, 403, 200}},
	"POST /api/v1/config/blueprint":         {"SAME", [4]int{401, 403, 403, 200}},
	"POST /api/v1/config/check":             {"{}", [4]int{401, 403, 403, 200}},
	"GET /api/v1/config/values":             {"", [4]int{401, 403, 403, 200}},
	"POST /api/v1/config/values":            {"{}", [4]int{401, 403, 403, 200}},
	"GET /api/v1/config/policies":           {"", [4]int{401, 403, 403, 200}},
	"GET /api/v1/config/policies/{name}":    {"", [4]int{401, 403, 403, 400}},
	"POST /api/v1/config/policies/{name}":   {"package a", [4]int{401, 403, 403, 400}},
	"DELETE /api/v1/config/policies/{name}": {"", [4]int{401, 403, 403, 400}},
	"GET /api/v1/checkpoints":               {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/pool-history":              {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/overview":                  {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/quota":                     {"", [4]int{401, 200, 200, 200}},
	"GET /api/openapi.yaml":                 {"", [4]int{200, 200, 200, 200}},
	"POST /api/v1/explain":                  {`{"template": "TEMPLATE"}`, [4]int{401, 404, 200, 200}},
	"POST /api/v1/sandbox":                  {`{"template": "TEMPLATE"}`, [4]int{401, 404, 200, 200}},
	"GET /api/v1/sandbox":                   {"", [4]int{401, 200, 200, 200}},
	"GET /api/v1/sandbox/{id}":              {"", [4]int{401, 404, 200, 200}},
	"DELETE /api/v1/sandbox/{id}":           {"", [4]int{401, 404, 200, 200}},
	"GET /api/v1/templates":                 {"", [4]int{401, 200, 200, 200}},
	"POST /api/v1/templates":                {freshTemplate, [4]int{401, 201, 201, 201}},
	"GET /api/v1/templates/{id}":            {"", [4]int{401, 404, 200, 200}},
	"PUT /api/v1/templates/{id}":            {`{"spec": ` + tinySpec + `}`, [4]int{401, 404, 200, 200}},
	"DELETE /api/v1/templates/{id}":         {"", [4]int{401, 404, 200, 200}},
	"GET /health":                           {"", [4]int{204, 204, 204, 204}},
	// The probe sends no Content-Type. The tests of MCP try its tools with another team's key.
	"POST /mcp":                   {"{}", [4]int{401, 415, 415, 415}},
	"GET /templates":              {"", [4]int{401, 200, 200, 200}},
	"GET /v2/templates":           {"", [4]int{401, 200, 200, 200}},
	"GET /templates/{id}":         {"", [4]int{401, 404, 200, 200}},
	"GET /templates/aliases/{id}": {"", [4]int{401, 404, 200, 200}},
	"PATCH /templates/{id}":       {`{"public": false}`, [4]int{401, 404, 200, 200}},
	"PATCH /v2/templates/{id}":    {`{"public": false}`, [4]int{401, 404, 200, 200}},
	"DELETE /templates/{id}":      {"", [4]int{401, 404, 204, 204}},
	"GET /templates/{id}/tags":    {"", [4]int{401, 404, 200, 200}},
	"POST /templates/tags":        {`{"target": "TEMPLATE:BUILD", "tags": ["a"]}`, [4]int{401, 404, 201, 201}},
	"DELETE /templates/tags":      {`{"name": "TEMPLATE", "tags": ["a"]}`, [4]int{401, 404, 204, 204}},
	"POST /v3/templates":          {`{"name": "FRESH"}`, [4]int{401, 202, 202, 202}},
	// There is no build.registry here, and no link is signed.
	"GET /templates/{id}/files/{hash}":          {"", [4]int{401, 404, 400, 400}},
	"PUT /uploads/{hash}":                       {"", [4]int{403, 403, 403, 403}},
	"POST /v2/templates/{id}/builds/{build}":    {`{"fromImage": "busybox:1.37"}`, [4]int{401, 404, 202, 202}},
	"DELETE /templates/{id}/builds/{build}":     {"", [4]int{401, 404, 204, 204}},
	"PUT /sandboxes/{id}/network":               {"{}", [4]int{401, 404, 204, 204}},
	"GET /templates/{id}/builds/{build}/status": {"", [4]int{401, 404, 200, 200}},
	"GET /templates/{id}/builds/{build}/logs":   {"", [4]int{401, 404, 200, 200}},
	"POST /sandboxes":                           {`{"templateID": "TEMPLATE"}`, [4]int{401, 404, 201, 201}},
	"POST /v2/sandboxes":                        {`{"templateID": "TEMPLATE"}`, [4]int{401, 404, 201, 201}},
	"GET /sandboxes":                            {"", [4]int{401, 200, 200, 200}},
	"GET /v2/sandboxes":                         {"", [4]int{401, 200, 200, 200}},
	"GET /sandboxes/{id}":                       {"", [4]int{401, 404, 200, 200}},
	"DELETE /sandboxes/{id}":                    {"", [4]int{401, 404, 204, 204}},
	"POST /sandboxes/{id}/connect":              {`{"timeout": 600}`, [4]int{401, 404, 200, 200}},
	"POST /v2/sandboxes/{id}/connect":           {`{}`, [4]int{401, 404, 200, 200}},
	"POST /sandboxes/{id}/timeout":              {`{"timeout": 600}`, [4]int{401, 404, 204, 204}},
	"GET /sandboxes/{id}/logs":                  {"", [4]int{401, 404, 200, 200}},
	"GET /v2/sandboxes/{id}/logs":               {"", [4]int{401, 404, 200, 200}},
	"POST /sandboxes/{id}/refreshes":            {`{"duration": 600}`, [4]int{401, 404, 204, 204}},
	"POST /sandboxes/{id}/resume":               {"{}", [4]int{401, 404, 409, 409}},
	"GET /snapshots":                            {"", [4]int{401, 200, 200, 200}},
	// This sandbox has no daemon, and the list is given no IDs.
	"POST /sandboxes/{id}/pause":     {"", [4]int{401, 404, 400, 400}},
	"POST /sandboxes/{id}/snapshots": {"{}", [4]int{401, 404, 400, 400}},
	"POST /sandboxes/{id}/fork":      {"", [4]int{401, 404, 400, 400}},
	"GET /sandboxes/{id}/metrics":    {"", [4]int{401, 404, 400, 400}},
	"GET /sandboxes/metrics":         {"", [4]int{401, 400, 400, 400}},
}

// accessProbe holds team blue's things, which each kind of key then tries to reach.
type accessProbe struct {
	api                  []Endpoint
	names                int
	template, box, build string
}

func (p *accessProbe) freshName() string {
	p.names++
	return fmt.Sprint("blue-", p.names)
}

func (p *accessProbe) newTemplate(t *testing.T) string {
	body := strings.Replace(freshTemplate, "FRESH", p.freshName(), 1)
	return p.api[0].Call(t, AnnKey, "POST /api/v1/templates", body).Is(t, 201).Text("data.template_id")
}

func (p *accessProbe) newSandbox(t *testing.T) string {
	return p.api[0].Call(t, AnnKey, "POST /sandboxes", `{"templateID": "web"}`).Is(t, 201).Text("sandboxID")
}

// target returns the ID for a route. A call that will delete its target gets one of its own.
func (p *accessProbe) target(t *testing.T, path string, deletes bool) string {
	ofTemplate := strings.Contains(path, "/templates")
	switch {
	case ofTemplate && deletes:
		return p.newTemplate(t)
	case ofTemplate:
		return p.template
	case deletes:
		return p.newSandbox(t)
	}
	return p.box
}

// check calls a route with each kind of key.
func (p *accessProbe) check(t *testing.T, method, path string, row access) {
	for i, key := range []string{"", BobKey, AnnKey, RootKey} {
		id := p.target(t, path, method == http.MethodDelete && row.want[i] < 300)
		build := p.build
		if method == http.MethodDelete && strings.HasSuffix(path, "{build}") {
			build = p.api[0].Call(t, AnnKey, "POST /v3/templates", `{"name": "`+id+`"}`).Is(t, 202).Text("buildID")
		}
		body := strings.NewReplacer("TEMPLATE", p.template, "FRESH", p.freshName(), "BUILD", p.build).Replace(row.body)
		if body == "SAME" {
			body = p.api[0].Call(t, RootKey, "GET "+path, "").Text("data")
		}
		route := method + " " + strings.NewReplacer("{id}", id, "{build}", build, "{hash}", "abc", "{name}", "a").
			Replace(path)
		if i%2 == 1 && !strings.HasPrefix(path, "/api/") {
			route = strings.Replace(route, " ", " /e2b/v1", 1)
		}
		a := p.api[i%2].Call(t, key, route, body)
		showsBlue := strings.Contains(a.Body, p.box) || strings.Contains(a.Body, `"`+p.template+`"`)
		leaks := key == BobKey && a.Status < 300 && showsBlue
		if a.Status != row.want[i] || leaks {
			t.Errorf("%s with key %d: want %d and nothing of another team's, got %d: %.300s",
				route, i, row.want[i], a.Status, a.Body)
		}
	}
}

func TestEveryRouteWithEveryKindOfKey(t *testing.T) {
	configure(t, catalogue(entry("web", `"pool": {"size": 3}`)))
	api := replicas(t)
	probe := &accessProbe{api: api}
	probe.template = probe.newTemplate(t)
	probe.box = probe.newSandbox(t)
	requested := api[0].Call(t, AnnKey, "POST /v3/templates", `{"name": "`+probe.template+`"}`).Is(t, 202)
	probe.build = requested.Text("buildID")
	start := "POST /v2/templates/" + probe.template + "/builds/" + probe.build
	const withSteps = `{"fromImage": "busybox:1.37", "steps": [{"type": "RUN", "args": ["true"]}]}`
	api[0].Call(t, AnnKey, start, withSteps).Is(t, 400, "build.registry")
	api[0].Call(t, AnnKey, start, `{"fromImage": "busybox:1.37"}`).Is(t, 202)
	routes := OpenAPIRoutes()
	if diff := cmp.Diff(routes, slices.Sorted(maps.Keys(accessTable))); diff != "" {
		t.Fatalf("-the OpenAPI file's routes +the table's:\n%s", diff)
	}
	for _, route := range routes {
		method, path, _ := strings.Cut(route, " ")
		probe.check(t, method, path, accessTable[route])
	}
	api[0].Call(t, "", "GET /templates", "", "Authorization", "Bearer "+AnnKey).Is(t, 200)
	api[0].Call(t, AnnKey+"0", "GET /templates", "").Is(t, 401)
	api[0].Call(t, AnnKey, "GET /nowhere", "").Is(t, 404, `"code":404`)
	api[0].Call(t, AnnKey, "PUT /api/v1/sandbox", "").Is(t, 405, "GET or POST")
	objects := cluster.Kubectl("get", "replicasets,pods,events,configmaps", "-A", "-o", "json").OK(t)
	logs := cluster.Kubectl("logs", "-n", System, "-l", servers, "--tail=-1").OK(t)
	Contains(t, logs, probe.template)
	if strings.Contains(objects+logs, "e2b_0000") {
		t.Error("a key is in an object or a log")
	}
}
