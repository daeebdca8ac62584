package templates

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"

	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/server/quota"
)

// Library watches the teams' ConfigMaps on every replica, and compiles them against the Store's configuration.
type Library struct {
	Store *Store

	ledger    *quota.Ledger
	meter     *quota.Meter
	hasSynced atomic.Bool
	watched   watched
	compiled  compiledCache
	snapshot  atomic.Pointer[snapshot]

	// mu guards the fields below. It also orders the publishing of a snapshot with the adding of a listener, so that no
	// listener misses one.
	mu         sync.Mutex
	listeners  []func()
	refreshers map[string]*refresher
	// isActive is set from the first snapshot until Start returns.
	isActive bool
}

// NewLibrary returns a library that holds each team's templates and builds to its quota in a ledger.
func NewLibrary(store *Store, ledger *quota.Ledger) *Library {
	l := &Library{Store: store, ledger: ledger}
	l.meter = ledger.Meter(l.hasSynced.Load)
	return l
}

// Pools returns every pool by its key, or nil while the templates are not known.
func (l *Library) Pools() map[string]*engine.Pool {
	if s := l.snapshot.Load(); s != nil {
		return s.pools
	}
	return nil
}

// StalledPools returns the pools that teams' templates ask for and cannot have, by the keys of those templates. It
// returns nil while the templates are not known.
func (l *Library) StalledPools() map[string]*StalledPool {
	if s := l.snapshot.Load(); s != nil {
		return s.stalled
	}
	return nil
}

// Pool returns the pool of a key, or else why its template has none. Both are nil if no template asks for the pool.
// Ready must have passed.
func (l *Library) Pool(key string) (*engine.Pool, *StalledPool) {
	s := l.snapshot.Load()
	return s.pools[key], s.stalled[engine.TemplateKeyOf(key)]
}

// Teams returns every team's templates as this replica last saw them, oldest first, or nil before it has.
func (l *Library) Teams() []*Listing {
	if s := l.snapshot.Load(); s != nil {
		return s.all(func(*prepared) bool { return true })
	}
	return nil
}

// Networks returns each template's network rules by its key. Ready must have passed.
func (l *Library) Networks() map[string]Network { return l.snapshot.Load().networks }

// Ready is a readiness check, which must pass before a template is looked up.
func (l *Library) Ready(*http.Request) error {
	if l.snapshot.Load() == nil {
		return errors.New("the templates are not read yet")
	}
	return nil
}

// OnChange calls a function now, and whenever the templates have changed.
func (l *Library) OnChange(listener func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listeners = append(l.listeners, listener)
	listener()
}

// Changes is OnChange for a controller that looks at everything in each pass: it queues the empty request.
func (l *Library) Changes() source.Source {
	return source.Func(func(_ context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		l.OnChange(func() { queue.Add(reconcile.Request{}) })
		return nil
	})
}
