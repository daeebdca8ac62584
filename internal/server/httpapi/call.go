package httpapi

import (
	"net/http"
	"strings"

	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
)

const headerAPIKey = "X-API-Key"

var (
	errNoKey    = statusErrorf(http.StatusUnauthorized, "send a valid key in X-API-Key, or as a Bearer token")
	errNotAdmin = statusErrorf(http.StatusForbidden, "only an admin's key may do this")
)

// call is one request to a route.
type call struct {
	*http.Request
	writer  http.ResponseWriter
	dialect dialect
	// caller may be empty on a route that is open to anyone.
	caller auth.Caller
	// log is written when the call ends. A handler adds what the path does not tell, such as a name from the body.
	log audit.Entry
}

// serveRoute checks a request's key, runs the route's handler, and logs the result.
func (s *Server) serveRoute(w http.ResponseWriter, r *http.Request, d dialect, rt route) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	caller, hasKey := s.CallerOf(r)
	c := &call{
		Request: r,
		writer:  w,
		dialect: d,
		caller:  caller,
		log:     s.newLogEntry(r, rt.action, caller),
	}

	var err error
	switch {
	case rt.access != anyone && !hasKey:
		w.Header().Set("WWW-Authenticate", "Bearer")
		err = errNoKey
	case rt.access == adminKey && !caller.Admin:
		err = errNotAdmin
	default:
		err = rt.handle(s, c)
	}
	logRequest(r.Context(), rt.pattern, c.log, err)
	if err != nil {
		d.writeError(w, err)
	}
}

// CallerOf returns the owner of a request's key, if it has a valid one.
func (s *Server) CallerOf(r *http.Request) (auth.Caller, bool) {
	return s.Keys.Find(apiKeyOf(r))
}

// apiKeyOf returns the key in a request's X-API-Key, or else its Bearer token.
func apiKeyOf(r *http.Request) string {
	if key := r.Header.Get(headerAPIKey); key != "" {
		return key
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}
