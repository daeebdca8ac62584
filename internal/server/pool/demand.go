package pool

import (
	"slices"
	"sync"
	"time"
)

// window is how long a claim counts as recent.
const window = time.Minute

// demand remembers when each pool was asked for a member, whether or not it had one. It is rebuilt
// from the sandboxes that exist, so a new leader need not be told.
type demand struct {
	mu     sync.Mutex
	claims map[string][]time.Time
}

func (d *demand) add(pool string, at time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.claims == nil {
		d.claims = map[string][]time.Time{}
	}
	d.claims[pool] = append(d.claims[pool], at)
}

// want returns the size for a pool, one above its least for each recent claim, and when that may next fall.
func (d *demand) want(pool string, minIdle, maxIdle int, now time.Time) (size int, until time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	recent := slices.DeleteFunc(d.claims[pool], func(at time.Time) bool { return now.Sub(at) >= window })
	if len(recent) == 0 {
		delete(d.claims, pool)
		return minIdle, time.Time{}
	}
	d.claims[pool] = recent
	return min(minIdle+len(recent), maxIdle), slices.MinFunc(recent, time.Time.Compare).Add(window)
}
