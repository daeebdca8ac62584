package httpapi

import (
	"net/http"
	"strings"

	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/auth"
	"helm-sandbox/internal/server/fairshare"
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
	// hadTurn is set once a share has let the call run.
	hadTurn bool
}

// serveRoute checks a request's key, runs the route's handler in its team's share, and logs the result.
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
	case rt.access == anyone:
		err = rt.handle(s, c)
	default:
		err = s.inShare(c, caller.Team, rt.kind(), func() error { return rt.handle(s, c) })
	}
	err = orStopping(r.Context(), err)
	isFlood := !c.hadTurn && s.Shares.Brake(caller.Team).Apply(r.Context())
	if !isFlood {
		logRequest(r.Context(), rt.pattern, c.log, err)
	}
	if fairshare.IsBusy(err) {
		w.Header().Set("Retry-After", "1")
	}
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
