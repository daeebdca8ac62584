package envd

import (
	"net/http"
	"time"

	"helm-sandbox/internal/apis"
)

// requireTokenOrLink also admits a request whose query is signed with the token.
func (d *Daemon) requireTokenOrLink(next http.Handler) http.Handler {
	withToken := d.requireToken(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		if !query.Has(apis.LinkSignatureParameter) {
			withToken.ServeHTTP(w, r)
			return
		}
		link, err := apis.ParseSignedLink(r.Method, query)
		if err == nil {
			err = link.Verify(d.state.Token(), time.Now())
		}
		if err != nil {
			unauthorized(err.Error()).ServeHTTP(w, r)
			return
		}
		d.admit(w, r, next)
	})
}
