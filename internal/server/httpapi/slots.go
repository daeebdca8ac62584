package httpapi

import (
	"net/http"
	"sync"
)

// teamSlots counts each team's open requests of one kind. Only the keys Secret names teams, so no caller can make it
// grow.
type teamSlots struct {
	mu    sync.Mutex
	taken map[string]int
}

// take counts a call until release is called, or refuses it if its team already has limit such requests open.
func (s *teamSlots) take(c *call, limit int, kind string) (release func(), err error) {
	team := c.caller.Team
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken[team] >= limit {
		c.writer.Header().Set("Retry-After", "1")
		return nil, statusErrorf(http.StatusTooManyRequests,
			"your team already has %d %s open on this replica; wait for one to end", limit, kind)
	}
	if s.taken == nil {
		s.taken = map[string]int{}
	}
	s.taken[team]++
	return func() { s.release(team) }, nil
}

func (s *teamSlots) release(team string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.taken[team]--
}
