package pool

import "time"

const (
	// burstGap is the pause in a pool's requests and claims that ends a burst.
	burstGap = 300 * time.Millisecond
	// maxYield lets a pool keep up with requests that never pause.
	maxYield = time.Second
)

// yieldToClaims holds a step's new members back while a burst of claims goes on. A pod's start costs the control plane
// many times what a claim does, and the burst would not get that pod anyway. Claims that queue show that the burst is
// still being served, which earns it more time.
func (h *history) yieldToClaims(next *step, lastActive time.Time, hasQueue bool, now time.Time) {
	if next.create == 0 {
		h.yieldingSince = time.Time{}
		return
	}
	if h.yieldingSince.IsZero() {
		h.yieldingSince = now
	}
	limit := maxYield
	if hasQueue {
		lastActive = now
		limit = MaxDeferral
	}
	wait := min(lastActive.Add(burstGap).Sub(now), h.yieldingSince.Add(limit).Sub(now))
	if wait > 0 {
		next.create = 0
		next.recheckBy(now.Add(wait))
	}
}
