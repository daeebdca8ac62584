package quota

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"

	"helm-sandbox/internal/core/team"
)

// Holding is what one stored object counts against its team's quota.
type Holding struct {
	Team string
	// Key is the one that was given to Reserve for the object's latest write, or "" if there was none.
	Key string
	// Amounts are all that the object holds, not what its latest write added. The caller must not change them later.
	Amounts team.Amounts
}

// Meter tells the ledger what one cache shows. Call its methods from the cache's event handlers.
type Meter struct {
	ledger    *Ledger
	hasSynced func() bool
	// holdings are by the objects' names. The ledger's mutex guards them.
	holdings map[string]Holding
}

// Meter adds a meter. It must be called before the server takes requests. Reserve waits until hasSynced reports that
// the meter has been told of every object that existed at the start.
func (l *Ledger) Meter(hasSynced func() bool) *Meter {
	l.mu.Lock()
	defer l.mu.Unlock()
	m := &Meter{ledger: l, hasSynced: hasSynced, holdings: map[string]Holding{}}
	l.meters = append(l.meters, m)
	return m
}

// Set records what an object holds, in place of what it held before. The name must be unique in this meter.
func (m *Meter) Set(name string, holding Holding) {
	m.ledger.mu.Lock()
	defer m.ledger.mu.Unlock()
	before, isKnown := m.holdings[name]
	if isKnown && before.Team == holding.Team && before.Key == holding.Key && maps.Equal(before.Amounts, holding.Amounts) {
		return
	}
	m.remove(name, replaced)
	m.holdings[name] = holding
	m.ledger.account(holding.Team).add(holding)
	m.ledger.notify()
}

// Delete records that an object is gone.
func (m *Meter) Delete(name string) {
	m.ledger.mu.Lock()
	defer m.ledger.mu.Unlock()
	m.remove(name, deleted)
}

func (m *Meter) remove(name string, how ending) {
	holding, isKnown := m.holdings[name]
	if !isKnown {
		return
	}
	delete(m.holdings, name)
	m.ledger.account(holding.Team).remove(holding, departure{how: how, at: time.Now()})
	m.ledger.notify()
}

// WaitForMeters returns once every meter has synced.
func (l *Ledger) WaitForMeters(ctx context.Context) error {
	const interval = 20 * time.Millisecond
	err := wait.PollUntilContextCancel(ctx, interval, true, func(context.Context) (bool, error) {
		return l.HasSynced(), nil
	})
	if err != nil {
		return fmt.Errorf("waiting to learn what each team uses: %w", err)
	}
	return nil
}

// HasSynced reports whether the ledger knows all that was stored when the server started.
func (l *Ledger) HasSynced() bool {
	l.mu.Lock()
	meters := l.meters
	l.mu.Unlock()
	return !slices.ContainsFunc(meters, func(m *Meter) bool { return !m.hasSynced() })
}
