// Package web embeds and serves the web page.
//
// "make web" builds static/assets from src. The result is committed, so that "go build" works without Node.
package web

import (
	"embed"
	"io/fs"
	"net/http"

	"helm-sandbox/schemas"
)

//go:embed static
var files embed.FS

// contentSecurityPolicy allows inline styles, because CodeMirror and xterm.js write their own style sheets.
const contentSecurityPolicy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; " +
	"frame-ancestors 'none'; base-uri 'none'; form-action 'none'"

// Handler serves the page and its assets.
func Handler() http.Handler {
	static, _ := fs.Sub(files, "static") // It fails only for a name that is not valid.
	server := http.NewServeMux()
	server.Handle("/", http.FileServerFS(static))
	server.Handle("/assets/schemas/", http.StripPrefix("/assets/schemas", http.FileServerFS(schemas.Files)))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		server.ServeHTTP(w, r)
	})
}
