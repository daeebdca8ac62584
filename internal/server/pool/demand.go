package pool

import (
	"slices"
	"sync"
	"time"
)

// demandWindow is how long a request for a member makes its pool larger.
const demandWindow = time.Minute

// demand remembers when each pool was asked for a member, whether or not it had one. A new leader rebuilds it from
// the sandboxes that exist.
type demand struct {
	mu       sync.Mutex
	requests map[string][]time.Time
	// served holds when each pool last gave a sandbox its pod.
	served map[string]time.Time
}

func (d *demand) add(pool string, at time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.requests == nil {
		d.requests = map[string][]time.Time{}
	}
	d.requests[pool] = append(d.requests[pool], at)
}

func (d *demand) noteServed(pool string, at time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.served == nil {
		d.served = map[string]time.Time{}
	}
	d.served[pool] = at
}

// lastActive returns when a pool was last asked for a member or gave one, or zero. The stubs of a burst get their
// pods long after the last of them has asked.
func (d *demand) lastActive(pool string) time.Time {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := d.served[pool]
	for _, at := range d.requests[pool] {
		if at.After(last) {
			last = at
		}
	}
	return last
}

// wantedSize returns minIdle plus one for each recent request, up to maxIdle. It also returns when that size may
// next shrink, or zero.
func (d *demand) wantedSize(pool string, minIdle, maxIdle int, now time.Time) (size int, shrinkAt time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	recent := slices.DeleteFunc(d.requests[pool], func(at time.Time) bool { return now.Sub(at) >= demandWindow })
	if len(recent) == 0 {
		delete(d.requests, pool)
		delete(d.served, pool)
		return minIdle, time.Time{}
	}
	d.requests[pool] = recent
	oldest := slices.MinFunc(recent, time.Time.Compare)
	return min(minIdle+len(recent), maxIdle), oldest.Add(demandWindow)
}
