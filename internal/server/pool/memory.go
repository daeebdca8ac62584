package pool

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/core/engine"
)

// memory is what the leader knows of a pool beyond the cache. Losing it costs only a fresh back-off.
type memory struct {
	revision string
	// creating and removed are our writes, by when we made them, for as long as the cache may lack them.
	creating map[string]time.Time
	removed  map[types.UID]time.Time

	// stuck counts rounds of members that never became ready, and spoiled counts recent failed claims.
	stuck, spoiled int
	stuckAt, pause time.Time
	trouble        string
	troubleUntil   time.Time
}

// recall returns a pool's memory. Another revision starts with a clean record.
func (r *Reconciler) recall(key string, p *engine.Pool) *memory {
	found, _ := r.memories.LoadOrStore(key, &memory{creating: map[string]time.Time{}, removed: map[types.UID]time.Time{}})
	m, _ := found.(*memory)
	revision := ""
	if p != nil {
		revision = p.Revision
	}
	if m.revision != revision {
		*m = memory{revision: revision, creating: m.creating, removed: m.removed}
	}
	return m
}

// sift corrects the cache's members by what we did, and learns from them.
func (m *memory) sift(members []member) []member {
	maps.DeleteFunc(m.removed, func(_ types.UID, at time.Time) bool { return time.Since(at) > 10*time.Minute })
	for _, found := range members {
		delete(m.creating, found.Name)
		if m.stuck > 0 && found.phase == ready && found.created.After(m.stuckAt) {
			m.stuck, m.troubleUntil = 0, time.Time{}
		}
	}
	return slices.DeleteFunc(members, func(found member) bool { return !m.removed[found.UID].IsZero() })
}

// forget notes that a member was deleted, and why.
func (m *memory) forget(gone member, gaveUp bool) {
	now := time.Now()
	m.removed[gone.UID] = now
	switch {
	case gone.claim.Failed != "":
		const shownFor, longestPause = 5 * time.Minute, time.Minute
		if now.After(m.troubleUntil) {
			m.spoiled = 0
		}
		m.pause = now.Add(min(time.Second<<min(m.spoiled, 10), longestPause))
		m.spoiled, m.trouble, m.troubleUntil = m.spoiled+1, "a claim failed: "+gone.claim.Failed, now.Add(shownFor)
	case gaveUp && gone.phase == starting:
		m.stuckAt, m.troubleUntil = now, now.Add(2*lastPatience)
		m.trouble = "a member never became ready: " + cmp.Or(gone.trouble, "its probe did not pass")
	}
}
