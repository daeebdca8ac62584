package httpapi

import (
	"net/http"
	"strings"

	"helm-sandbox/internal/server/forwarder"
	"helm-sandbox/internal/server/httpapi/web"
)

// e2bPrefix is a second path under which E2B's routes are served, as they are in agent-sandbox.
const e2bPrefix = "/e2b/v1"

// maxHeaderFields bounds the memory of an open request. Thousands of tiny fields fit in maxHeaderBytes.
const maxHeaderFields = 500

var errTooManyFields = statusErrorf(http.StatusRequestHeaderFieldsTooLarge,
	"the request has more than %d headers", maxHeaderFields)

// router passes each request to the forwarder, a route or the web page.
type router struct {
	server *Server
	mux    *http.ServeMux
	// aliasMux is apart, because one mux cannot hold both /templates/aliases/{id} and /templates/{id}/tags.
	aliasMux *http.ServeMux
}

func newRouter(server *Server) *router {
	rtr := &router{
		server:   server,
		mux:      http.NewServeMux(),
		aliasMux: http.NewServeMux(),
	}
	for d, list := range routes {
		for _, rt := range list {
			rtr.add(d, rt)
		}
	}
	files := web.Handler()
	page := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rtr.brake(r)
		files.ServeHTTP(w, r)
	})
	rtr.mux.Handle("GET /{$}", page)
	rtr.mux.Handle("GET /assets/", page)
	return rtr
}

func (rtr *router) add(d dialect, rt route) {
	mux := rtr.mux
	if strings.Contains(rt.pattern, "/aliases/") {
		mux = rtr.aliasMux
	}
	handler := func(w http.ResponseWriter, r *http.Request) { rtr.server.serveRoute(w, r, d, rt) }
	mux.HandleFunc(rt.pattern, handler)
	if d == e2b {
		method, path, _ := strings.Cut(rt.pattern, " ")
		mux.HandleFunc(method+" "+e2bPrefix+path, handler)
	}
}

func (rtr *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := rtr.server.Ready(r); err != nil {
		dialectOf(r).writeError(w, statusErrorf(http.StatusServiceUnavailable, "the server is starting"))
		return
	}
	switch {
	case countFields(r.Header) > maxHeaderFields:
		rtr.brake(r)
		dialectOf(r).writeError(w, errTooManyFields)
	case forwarder.Handles(r):
		rtr.server.Forwarder.ServeHTTP(w, r)
	case hasRoute(rtr.aliasMux, r):
		rtr.aliasMux.ServeHTTP(w, r)
	case hasRoute(rtr.mux, r):
		rtr.mux.ServeHTTP(w, r)
	default:
		rtr.brake(r)
		rtr.serveNoRoute(w, r)
	}
}

// brake slows a flood of the requests that reach no route.
func (rtr *router) brake(r *http.Request) {
	caller, _ := rtr.server.CallerOf(r)
	rtr.server.Shares.Brake(caller.Team).Apply(r.Context())
}

func countFields(header http.Header) int {
	count := 0
	for _, values := range header {
		count += len(values)
	}
	return count
}

func hasRoute(mux *http.ServeMux, r *http.Request) bool {
	_, pattern := mux.Handler(r)
	return pattern != ""
}

// serveNoRoute answers 404, 405 or 501 in JSON, where the mux would answer in plain text.
func (rtr *router) serveNoRoute(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	methods := []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}
	for _, method := range methods {
		if hasRoute(rtr.mux, &http.Request{Method: method, URL: r.URL}) {
			allowed = append(allowed, method)
		}
	}
	if err := missingRouteError(r, len(allowed) > 0); err != nil {
		e2b.writeError(w, err)
		return
	}
	if len(allowed) == 0 {
		err := statusErrorf(http.StatusNotFound, "there is no such route; /api/openapi.yaml lists them")
		dialectOf(r).writeError(w, err)
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	err := statusErrorf(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, " or "))
	dialectOf(r).writeError(w, err)
}
