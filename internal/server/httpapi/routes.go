package httpapi

import (
	_ "embed"
	"net/http"
	"slices"
	"strings"

	"helm-sandbox/internal/server/httpapi/web"
)

//go:embed openapi.yaml
var openAPI []byte

type route struct {
	pattern string
	access  access
	handle  func(*Server, *call) error
}

// e2bPrefix is a second home for E2B's routes, as in agent-sandbox.
const e2bPrefix = "/e2b/v1"

// routes are listed in openapi.yaml too; a test holds the two together.
var routes = map[dialect][]route{
	agentSandbox: {
		{"GET /api/v1/config/templates", anyKey, (*Server).getConfig},
		{"POST /api/v1/config/templates", adminKey, (*Server).setConfig},
		{"GET /api/v1/config/sandbox-template", anyKey, (*Server).getConfig},
		{"POST /api/v1/config/sandbox-template", adminKey, (*Server).setConfig},
		{"GET /api/v1/config/blueprint", anyKey, (*Server).getConfig},
		{"POST /api/v1/config/blueprint", adminKey, (*Server).setConfig},
		{"POST /api/v1/sandbox", anyKey, (*Server).createSandbox},
		{"GET /api/v1/sandbox", anyKey, (*Server).listSandboxes},
		{"GET /api/v1/sandbox/{id}", anyKey, (*Server).getSandbox},
		{"DELETE /api/v1/sandbox/{id}", anyKey, (*Server).deleteSandbox},
		// Our own, for the web page.
		{"GET /api/v1/overview", anyKey, (*Server).overview},
		{"POST /api/v1/explain", anyKey, (*Server).explain},
		{"POST /api/v1/config/check", adminKey, (*Server).checkConfig},
		{"GET /api/openapi.yaml", anyone, (*Server).describe},
	},
	sandbox0: {
		{"GET /api/v1/templates", anyKey, (*Server).listSpecs},
		{"POST /api/v1/templates", anyKey, (*Server).createSpec},
		{"GET /api/v1/templates/{id}", anyKey, (*Server).getSpec},
		{"PUT /api/v1/templates/{id}", anyKey, (*Server).updateSpec},
		{"DELETE /api/v1/templates/{id}", anyKey, (*Server).deleteSpec},
	},
	e2b: {
		{"GET /health", anyone, (*Server).health},
		{"GET /templates", anyKey, (*Server).listTemplates},
		{"GET /v2/templates", anyKey, (*Server).listTemplates},
		{"GET /templates/{id}", anyKey, (*Server).getTemplate},
		{"GET /templates/aliases/{id}", anyKey, (*Server).checkAlias},
		{"PATCH /templates/{id}", anyKey, (*Server).updateTemplate},
		{"PATCH /v2/templates/{id}", anyKey, (*Server).updateTemplate},
		{"DELETE /templates/{id}", anyKey, (*Server).deleteTemplate},
		{"GET /templates/{id}/tags", anyKey, (*Server).listTags},
		{"POST /templates/tags", anyKey, (*Server).assignTags},
		{"DELETE /templates/tags", anyKey, (*Server).deleteTags},
		{"POST /v3/templates", anyKey, (*Server).createBuild},
		{"GET /templates/{id}/files/{hash}", anyKey, (*Server).uploadLink},
		{"PUT /uploads/{hash}", anyone, (*Server).upload},
		{"POST /v2/templates/{id}/builds/{build}", anyKey, (*Server).startBuild},
		{"GET /templates/{id}/builds/{build}/status", anyKey, (*Server).buildStatus},
		{"GET /templates/{id}/builds/{build}/logs", anyKey, (*Server).buildLogs},
		{"POST /sandboxes", anyKey, (*Server).spawn},
		{"POST /v2/sandboxes", anyKey, (*Server).spawn},
		{"GET /sandboxes", anyKey, (*Server).listSpawned},
		{"GET /v2/sandboxes", anyKey, (*Server).listSpawned},
		{"GET /sandboxes/{id}", anyKey, (*Server).getSpawned},
		{"DELETE /sandboxes/{id}", anyKey, (*Server).kill},
		{"POST /sandboxes/{id}/connect", anyKey, (*Server).connect},
		{"POST /v2/sandboxes/{id}/connect", anyKey, (*Server).connect},
		{"POST /sandboxes/{id}/timeout", anyKey, (*Server).setTimeout},
		{"POST /sandboxes/{id}/refreshes", anyKey, (*Server).refresh},
	},
}

func (s *Server) handler() http.Handler {
	// One mux cannot hold both /templates/aliases/{id} and /templates/{id}/tags.
	aliases, rest, page, forwarder := http.NewServeMux(), http.NewServeMux(), web.Handler(), s.forwarder()
	for d, list := range routes {
		for _, rt := range list {
			mux := rest
			if strings.Contains(rt.pattern, "/aliases/") {
				mux = aliases
			}
			if mux.Handle(rt.pattern, s.serve(d, rt)); d == e2b {
				mux.Handle(strings.Replace(rt.pattern, " ", " "+e2bPrefix, 1), s.serve(d, rt))
			}
		}
	}
	rest.Handle("GET /{$}", page)
	rest.Handle("GET /assets/", page)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := s.Ready(r); err != nil {
			dialectOf(r).refuse(w, r, fail(http.StatusServiceUnavailable, "the server is starting"))
		} else if id, port := destination(r); id != "" {
			forwarder(w, r, id, port)
		} else if matches(aliases, r) {
			aliases.ServeHTTP(w, r)
		} else if matches(rest, r) {
			rest.ServeHTTP(w, r)
		} else {
			dialectOf(r).refuse(w, r, noRoute(w, r, rest))
		}
	})
}

func matches(mux *http.ServeMux, r *http.Request) bool {
	_, pattern := mux.Handler(r)
	return pattern != ""
}

func noRoute(w http.ResponseWriter, r *http.Request, mux *http.ServeMux) error {
	allowed := slices.DeleteFunc([]string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}, func(method string) bool {
		return !matches(mux, &http.Request{Method: method, URL: r.URL})
	})
	if len(allowed) == 0 {
		return fail(http.StatusNotFound, "there is no such route; /api/openapi.yaml lists them")
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return fail(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, " or "))
}

func (*Server) describe(c *call) error {
	c.w.Header().Set("Content-Type", "application/yaml")
	_, _ = c.w.Write(openAPI) // The caller has gone.
	return nil
}

func (*Server) health(c *call) error { return c.empty(http.StatusNoContent) }
