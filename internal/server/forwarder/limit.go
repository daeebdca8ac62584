package forwarder

import (
	"sync"

	"helm-sandbox/internal/apis"
)

// allowance names a count of open requests. A team's visitors have their own, so that they cannot lock the team out.
type allowance struct {
	// team is empty for the sandboxes that were made from stubs.
	team     string
	visitors bool
}

func allowanceOf(dest *destination) allowance {
	return allowance{team: dest.sandbox.Object.Annotations[apis.AnnotationTeam], visitors: dest.grant != toOwner}
}

// owner names the group that a connection joins when its request ends.
func (a allowance) owner() string {
	if a.visitors {
		return "visitors of " + a.team
	}
	return "team " + a.team
}

// openRequests counts the requests in flight, streams and WebSockets among them.
type openRequests struct {
	limit  int
	mu     sync.Mutex
	counts map[allowance]int
}

func newOpenRequests(limit int) *openRequests {
	return &openRequests{limit: limit, counts: map[allowance]int{}}
}

// add counts a request, unless its allowance is used up.
func (o *openRequests) add(a allowance) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.counts[a] >= o.limit {
		return false
	}
	o.counts[a]++
	return true
}

func (o *openRequests) remove(a allowance) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.counts[a]--
	if o.counts[a] == 0 {
		delete(o.counts, a)
	}
}
