package api

import (
	_ "embed"
	"net/http"
	"slices"
	"strings"

	"helm-sandbox/internal/web"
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
		{"GET /api/v1/config/templates", member, (*Server).getConfig},
		{"POST /api/v1/config/templates", admin, (*Server).setConfig},
		{"GET /api/v1/config/sandbox-template", member, (*Server).getConfig},
		{"POST /api/v1/config/sandbox-template", admin, (*Server).setConfig},
		{"GET /api/v1/config/blueprint", member, (*Server).getConfig},
		{"POST /api/v1/config/blueprint", admin, (*Server).setConfig},
		{"POST /api/v1/sandbox", member, (*Server).createSandbox},
		{"GET /api/v1/sandbox", member, (*Server).listSandboxes},
		{"GET /api/v1/sandbox/{id}", member, (*Server).getSandbox},
		{"DELETE /api/v1/sandbox/{id}", member, (*Server).deleteSandbox},
		// Our own, for the web page.
		{"GET /api/v1/overview", member, (*Server).overview},
		{"POST /api/v1/explain", member, (*Server).explain},
		{"POST /api/v1/config/check", admin, (*Server).checkConfig},
		{"GET /api/openapi.yaml", anyone, (*Server).describe},
	},
	sandbox0: {
		{"GET /api/v1/templates", member, (*Server).listSpecs},
		{"POST /api/v1/templates", member, (*Server).createSpec},
		{"GET /api/v1/templates/{id}", member, (*Server).getSpec},
		{"PUT /api/v1/templates/{id}", member, (*Server).updateSpec},
		{"DELETE /api/v1/templates/{id}", member, (*Server).deleteSpec},
	},
	e2b: {
		{"GET /health", anyone, (*Server).health},
		{"GET /templates", member, (*Server).listTemplates},
		{"GET /v2/templates", member, (*Server).listTemplates},
		{"GET /templates/{id}", member, (*Server).getTemplate},
		{"GET /templates/aliases/{id}", member, (*Server).checkAlias},
		{"PATCH /templates/{id}", member, (*Server).updateTemplate},
		{"PATCH /v2/templates/{id}", member, (*Server).updateTemplate},
		{"DELETE /templates/{id}", member, (*Server).deleteTemplate},
		{"GET /templates/{id}/tags", member, (*Server).listTags},
		{"POST /templates/tags", member, (*Server).assignTags},
		{"DELETE /templates/tags", member, (*Server).deleteTags},
		{"POST /v3/templates", member, (*Server).createBuild},
		{"GET /templates/{id}/files/{hash}", member, (*Server).uploadLink},
		{"PUT /uploads/{hash}", anyone, (*Server).upload},
		{"POST /v2/templates/{id}/builds/{build}", member, (*Server).startBuild},
		{"GET /templates/{id}/builds/{build}/status", member, (*Server).buildStatus},
		{"GET /templates/{id}/builds/{build}/logs", member, (*Server).buildLogs},
		{"POST /sandboxes", member, (*Server).spawn},
		{"POST /v2/sandboxes", member, (*Server).spawn},
		{"GET /sandboxes", member, (*Server).listSpawned},
		{"GET /v2/sandboxes", member, (*Server).listSpawned},
		{"GET /sandboxes/{id}", member, (*Server).getSpawned},
		{"DELETE /sandboxes/{id}", member, (*Server).kill},
		{"POST /sandboxes/{id}/connect", member, (*Server).connect},
		{"POST /v2/sandboxes/{id}/connect", member, (*Server).connect},
		{"POST /sandboxes/{id}/timeout", member, (*Server).setTimeout},
		{"POST /sandboxes/{id}/refreshes", member, (*Server).refresh},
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
