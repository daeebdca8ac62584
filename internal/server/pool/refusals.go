package pool

import (
	"strings"
	"sync"
	"time"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
)

// refusals remembers, for each pool, the last request that started cold because no member can be resized. Such a claim
// leaves no trace on the pool itself.
type refusals struct {
	mu     sync.Mutex
	byPool map[string]refusal
}

type refusal struct {
	reason string
	until  time.Time
}

// resizeRefusalOf returns the reason of such a sandbox, or "" for any other object.
func resizeRefusalOf(object client.Object) string {
	if demandOf(object) == "" {
		return ""
	}
	if reason := object.GetAnnotations()[apis.AnnotationReason]; strings.HasPrefix(reason, reasonNoResize) {
		return reason
	}
	return ""
}

func (r *refusals) add(pool, reason string, at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byPool == nil {
		r.byPool = map[string]refusal{}
	}
	if until := at.Add(claimProblemRetention); until.After(r.byPool[pool].until) {
		r.byPool[pool] = refusal{reason: "a request started cold, because " + reason, until: until}
	}
}

// recent returns the zero value if there has been none for a while.
func (r *refusals) recent(pool string, now time.Time) refusal {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !now.Before(r.byPool[pool].until) {
		delete(r.byPool, pool)
	}
	return r.byPool[pool]
}
