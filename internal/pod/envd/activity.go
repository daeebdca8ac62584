package envd

import (
	"net/http"
	"sync"
	"time"

	"helm-sandbox/internal/apis"
)

// activity knows since when a sandbox has had no call and no command.
type activity struct {
	mu      sync.Mutex
	running int
	last    time.Time
}

// begin keeps the sandbox busy until the function that it returns is called.
func (a *activity) begin() (end func()) {
	a.add(1)
	return func() { a.add(-1) }
}

func (a *activity) touch() { a.add(0) }

func (a *activity) add(n int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.running += n
	a.last = time.Now()
}

func (a *activity) idleFor() time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.running > 0 {
		return 0
	}
	return time.Since(a.last)
}

// track counts every call but the two that the server makes on its own.
func (a *activity) track(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != apis.EnvdEnvsPath && r.URL.Path != apis.EnvdMetricsPath {
			end := a.begin()
			defer end()
		}
		next.ServeHTTP(w, r)
	})
}
