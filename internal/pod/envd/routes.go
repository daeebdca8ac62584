package envd

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/control"
)

// The bounds on one message of a Connect call.
const (
	// maxProcessCallBytes has room for a large piece of input.
	maxProcessCallBytes = 8 << 20
	// maxFileCallBytes has room for two paths.
	maxFileCallBytes = 64 << 10
)

// connectOptions bound a service's memory. Its replies are never compressed, since a compressor takes a megabyte.
func connectOptions(maxCallBytes int) connect.HandlerOption {
	return connect.WithHandlerOptions(connect.WithReadMaxBytes(maxCallBytes), connect.WithCompressMinBytes(math.MaxInt))
}

// routes returns the daemon's handler. A route needs the token unless it is on the open list.
func (d *Daemon) routes(options Options) http.Handler {
	guarded := http.NewServeMux()
	guarded.Handle(processpb.NewProcessHandler(d.processes, connectOptions(maxProcessCallBytes)))
	guarded.HandleFunc("GET "+apis.EnvdEnvsPath, d.serveVariables)
	guarded.HandleFunc("GET "+apis.EnvdMetricsPath, d.serveMetrics)
	guarded.HandleFunc("POST "+apis.EnvdFilesPath+"/compose", d.files.Compose)
	guarded.Handle(filesystempb.NewFilesystemHandler(d.files, connectOptions(maxFileCallBytes)))
	guarded.HandleFunc("/", serveUnknown)

	open := http.NewServeMux()
	open.Handle("GET "+apis.EnvdHealthPath, withReadTimeout(http.HandlerFunc(serveHealth)))
	open.Handle(apis.ControlPrefix, withReadTimeout(control.NewHandler(d.state, options.Control)))
	open.Handle("GET "+apis.EnvdFilesPath, d.requireTokenOrLink(http.HandlerFunc(d.files.Download)))
	open.Handle("POST "+apis.EnvdFilesPath, d.requireTokenOrLink(http.HandlerFunc(d.files.Upload)))
	open.Handle("/", d.requireToken(guarded))
	return open
}

// requireToken refuses with the status 401 even where Connect would put the error in a stream, because that is how
// the server notices a daemon that is not armed.
func (d *Daemon) requireToken(next http.Handler) http.Handler {
	refuse := unauthorized("unauthorized access: send the sandbox's token in " + apis.EnvdTokenHeader)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !d.state.Accepts(r.Header.Get(apis.EnvdTokenHeader)) {
			refuse.ServeHTTP(w, r)
			return
		}
		d.admit(w, r, next)
	})
}

// admit serves a caller who has shown the token, or a link that is signed with it.
func (d *Daemon) admit(w http.ResponseWriter, r *http.Request, next http.Handler) {
	d.strangers.trust(r)
	d.activity.track(d.gate.guard(next)).ServeHTTP(w, r)
}

func unauthorized(message string) http.Handler {
	return withReadTimeout(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		writeError(w, http.StatusUnauthorized, message)
	}))
}

// withReadTimeout keeps a stranger from holding a connection with a body that never ends.
func withReadTimeout(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// This fails only if there is no connection to hold.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
		next.ServeHTTP(w, r)
	})
}

func serveHealth(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusNoContent)
}

func (d *Daemon) serveVariables(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(d.state.Variables()) // The caller may have left.
}

// serveUnknown avoids 404, which clients take for a missing file or a dead sandbox.
func serveUnknown(w http.ResponseWriter, r *http.Request) {
	writeError(w, http.StatusNotImplemented, fmt.Sprintf("sandbox-init does not serve %s %s", r.Method, r.URL.Path))
}

type errorReply struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func writeError(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(errorReply{Code: status, Message: message}) // The caller may have left.
}
