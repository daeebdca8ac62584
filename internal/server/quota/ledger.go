// Package quota holds each team to its quota, exactly, however many replicas take its requests.
//
// What a team uses is what this replica's caches show, plus the writes that are allowed but not yet in those caches.
// The replicas tell each other of such writes through reservations in one ConfigMap for each team.
package quota

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/metrics"
)

const (
	// Lifetime is how long a reservation lasts. Its write must reach every replica's cache in that time.
	Lifetime = time.Minute
	// ampleSandboxes is more sandboxes than one team can have on their way into the caches. While a team has that much
	// room, a create needs no reservation.
	ampleSandboxes = 5000
	// deleteLag is how long a refusal waits for the caches to show a delete that its caller has just made.
	deleteLag = 500 * time.Millisecond
)

// Ledger counts what each team uses, and sets parts of its quota aside. It is safe for concurrent use.
type Ledger struct {
	configMaps typedcorev1.ConfigMapInterface
	quotaOf    func(team string) team.Quota
	// lifetime is Lifetime, except in tests.
	lifetime time.Duration

	mu          sync.Mutex
	accounts    map[string]*account
	meters      []*Meter
	subscribers []func()
}

// NewLedger returns a ledger that keeps its reservations among the given ConfigMaps. quotaOf returns the quota that is
// in force for a team.
func NewLedger(configMaps typedcorev1.ConfigMapInterface, quotaOf func(team string) team.Quota) *Ledger {
	return &Ledger{configMaps: configMaps, quotaOf: quotaOf, lifetime: Lifetime, accounts: map[string]*account{}}
}

// account returns a team's account. The caller holds the mutex.
func (l *Ledger) account(name string) *account {
	if l.accounts[name] == nil {
		l.accounts[name] = newAccount()
	}
	return l.accounts[name]
}

// Reserve sets aside what one write adds to a team's use, or returns a *team.QuotaError. For an edit, want is the
// growth alone (see Amounts.GrowthFrom), and a write that adds nothing is always allowed.
//
// The key must name this one write, and a Meter must report it as the Holding's Key once the cache shows the write.
// That ends the reservation, so call release only if the write failed.
func (l *Ledger) Reserve(ctx context.Context, name, key string, want team.Amounts) (release func(), err error) {
	held, err := l.reserve(ctx, name, key, want)
	if err != nil {
		return nil, err
	}
	return held.release, nil
}

// ReserveWhile is Reserve for a write that may come later than Lifetime. It renews the reservation until the cache
// shows the write or the context ends, so the context must end.
func (l *Ledger) ReserveWhile(ctx context.Context, name, key string, want team.Amounts) (release func(), err error) {
	held, err := l.reserve(ctx, name, key, want)
	if err != nil {
		return nil, err
	}
	if held != nil {
		go held.renewWhile(ctx)
	}
	return held.release, nil
}

// reserve returns nil if the write needs no reservation.
func (l *Ledger) reserve(ctx context.Context, name, key string, want team.Amounts) (*hold, error) {
	want = want.GrowthFrom(nil)
	if !limitsAny(l.quotaOf(name), want) {
		return nil, nil
	}
	if err := l.WaitForMeters(ctx); err != nil {
		return nil, err
	}
	held, err := l.reserveWhenFreed(ctx, name, key, want)
	if refusal, isRefused := errors.AsType[*team.QuotaError](err); isRefused {
		metrics.QuotaRefusals.WithLabelValues(name, string(refusal.Resource)).Inc()
	}
	return held, err
}

// reserveWhenFreed tries again each time that the team's use falls, for a short while.
func (l *Ledger) reserveWhenFreed(ctx context.Context, name, key string, want team.Amounts) (*hold, error) {
	patience := time.NewTimer(deleteLag)
	defer patience.Stop()
	for {
		freed := l.freed(name)
		held, err := l.tryReserve(ctx, name, key, want)
		refusal, isRefused := errors.AsType[*team.QuotaError](err)
		if !isRefused || refusal.Asked > refusal.Limit {
			return held, err
		}
		select {
		case <-freed:
		case <-patience.C:
			// Nothing tells this replica when another releases a reservation.
			return l.tryReserve(ctx, name, key, want)
		case <-ctx.Done():
			return nil, err
		}
	}
}

func (l *Ledger) freed(name string) <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.account(name).freed
}

// tryReserve asks the API server only if the caches alone cannot decide.
func (l *Ledger) tryReserve(ctx context.Context, name, key string, want team.Amounts) (*hold, error) {
	quota := l.quotaOf(name)
	stored := l.Used(name)
	if err := quota.Check(name, stored, want); err != nil {
		return nil, err
	}
	if hasAmpleRoom(quota, stored, want) {
		return nil, nil
	}
	return l.reserveInConfigMap(ctx, name, key, want)
}

func limitsAny(quota team.Quota, want team.Amounts) bool {
	for resource := range want {
		if _, isLimited := quota[resource]; isLimited {
			return true
		}
	}
	return false
}

// hasAmpleRoom reports whether the writes that the caches do not show yet cannot matter. That is known only of the
// number of sandboxes, since a single write can take any amount of the other resources.
func hasAmpleRoom(quota team.Quota, stored, want team.Amounts) bool {
	for resource, amount := range want {
		limit, isLimited := quota[resource]
		if isLimited && (resource != team.Sandboxes || limit-stored[resource]-amount < ampleSandboxes) {
			return false
		}
	}
	return true
}

// Used returns what this replica's caches show of a team.
func (l *Ledger) Used(name string) team.Amounts {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.account(name).stored)
}

// Report returns a team's use and its limits.
func (l *Ledger) Report(name string) apis.TeamQuotas {
	return l.quotaOf(name).Report(name, l.Used(name))
}

// Teams returns the teams that use anything, in no order.
func (l *Ledger) Teams() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var names []string
	for name, a := range l.accounts {
		if len(a.stored.GrowthFrom(nil)) > 0 {
			names = append(names, name)
		}
	}
	return names
}

// Subscribe calls a function after each change of any team's use. The function must neither block nor use the ledger.
func (l *Ledger) Subscribe(changed func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.subscribers = append(l.subscribers, changed)
}

func (l *Ledger) notify() {
	for _, changed := range l.subscribers {
		changed()
	}
}
