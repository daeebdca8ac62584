package harness

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-containerregistry/pkg/registry"
)

// registryFaults are the requests that the stack's registry refuses.
type registryFaults struct {
	mu       sync.Mutex
	statuses map[*regexp.Regexp]int
}

// statusFor returns 0 for a request that is to be served.
func (f *registryFaults) statusFor(r *http.Request) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	for pattern, status := range f.statuses {
		if pattern.MatchString(r.Method + " " + r.URL.Path) {
			return status
		}
	}
	return 0
}

func startRegistry(faults *registryFaults) string {
	faults.statuses = map[*regexp.Regexp]int{}
	serve := registry.New(registry.Logger(log.New(io.Discard, "", 0)))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if status := faults.statusFor(r); status != 0 {
			// A client that is still sending would see only a broken connection.
			_, _ = io.Copy(io.Discard, r.Body)
			http.Error(w, "the test's fault", status)
			return
		}
		serve.ServeHTTP(w, r)
	}))
	atExit(func() error {
		server.Close()
		return nil
	})
	return strings.TrimPrefix(server.URL, "http://") + "/built"
}

// RegistryFault makes the registry answer with a status where a request's "METHOD /path" matches a regular expression,
// until mend is called or the test ends. A path names its owner, as in "PATCH .*/namespace-one/checkpoints/".
func (s *Stack) RegistryFault(t testing.TB, match string, status int) (mend func()) {
	pattern := regexp.MustCompile(match)
	s.faults.mu.Lock()
	defer s.faults.mu.Unlock()
	s.faults.statuses[pattern] = status
	mend = func() {
		s.faults.mu.Lock()
		defer s.faults.mu.Unlock()
		delete(s.faults.statuses, pattern)
	}
	t.Cleanup(mend)
	return mend
}
