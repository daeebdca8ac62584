package supervisor

import (
	"net/http"
	"sync/atomic"
	"time"
)

const readHeaderTimeout = 5 * time.Second

// readiness answers the kubelet's readiness probe, which passes while every process is ready.
type readiness struct {
	processes []*processReadiness
}

type processReadiness struct {
	name  string
	ready atomic.Bool
}

// add returns the flag that says whether a process is ready. It must not be called after serve.
func (r *readiness) add(name string) *atomic.Bool {
	process := &processReadiness{name: name}
	r.processes = append(r.processes, process)
	return &process.ready
}

// serve returns only if the server fails.
func (r *readiness) serve(address string) error {
	server := &http.Server{Addr: address, Handler: r, ReadHeaderTimeout: readHeaderTimeout}
	return server.ListenAndServe()
}

// ServeHTTP answers 200, or 503 with the name of the first process that is not ready.
func (r *readiness) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	for _, process := range r.processes {
		if !process.ready.Load() {
			http.Error(w, process.name+" is not ready", http.StatusServiceUnavailable)
			return
		}
	}
}
