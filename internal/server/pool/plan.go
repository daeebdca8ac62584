package pool

import (
	"cmp"
	"slices"
	"time"
)

const (
	// minStartTimeout is how long a member gets if it shows a problem, such as an image that cannot be pulled.
	// It doubles with each round of members that fails.
	minStartTimeout = 20 * time.Second
	// maxStartTimeout is how long a member gets if it shows no problem, for example while it pulls a large image.
	maxStartTimeout = 15 * time.Minute
	// slowStart is how long such a member gets before it is reported, if its pool has none that is ready.
	slowStart = 2 * time.Minute
	// recheckInterval is how often to look at something whose end sends no event.
	recheckInterval = 5 * time.Second
)

// state is everything that a pool's next step depends on.
type state struct {
	wanted  int
	members []member
	// creating counts the members that were created, and that the cache does not show yet.
	creating int
	// draining counts the pods of deleted members that still hold their place on a node.
	draining int
	// failedRounds counts the rounds of members that never became ready, since one last did.
	failedRounds int
	// pausedUntil holds back new members after a claim has failed.
	pausedUntil time.Time

	// proven is set once a member of the current revision has been ready.
	proven bool
	// overQuota is set if a quota refused the last member's ReplicaSet.
	overQuota bool
	// madeRoom is set once an outdated member has given up its place to the current revision's trial.
	madeRoom bool
}

// batchSize is how many members are tried at a time while members fail to start.
func (s state) batchSize() int { return max(1, s.maxSurge()) }

// maxSurge is how many pods a pool may have above its size, while those of deleted members shut down.
func (s state) maxSurge() int { return s.wanted / 4 }

// step is what to do now.
type step struct {
	create int
	remove []member
	// timedOut is set if some members are removed because they never became ready.
	timedOut bool
	// makesRoom is set if an outdated member is removed to let a trial go ahead.
	makesRoom bool
	// recheckAt is when to plan again even if nothing happens, or zero.
	recheckAt time.Time
}

func (s *step) recheckBy(at time.Time) {
	if s.recheckAt.IsZero() || at.Before(s.recheckAt) {
		s.recheckAt = at
	}
}

// plan decides which members to remove, and how many to create.
func plan(current state, now time.Time) step {
	var next step
	kept := next.removeUnusable(current, now)
	if current.isOnTrial() {
		kept, current.wanted = next.holdOutdated(current, kept)
	}
	kept = next.removeExcess(current, kept)
	next.createMissing(current, kept, now)
	return next
}

// removeUnusable removes the spent members and those that took too long to start. It returns the members that still
// count toward the pool's size.
func (s *step) removeUnusable(current state, now time.Time) []member {
	var kept []member
	for _, m := range current.members {
		switch m.phase {
		case reserved:
			s.recheckBy(now.Add(recheckInterval)) // Its claim may be abandoned by then.
		case spent:
			s.remove = append(s.remove, m)
		case starting:
			if s.keepsStarting(m, current.failedRounds, now) {
				kept = append(kept, m)
			} else {
				s.remove = append(s.remove, m)
				s.timedOut = true
			}
		case ready, outdated:
			kept = append(kept, m)
		}
	}
	return kept
}

// keepsStarting reports whether a member still has time to start. One that waits for a node has no limit: its pod is
// the demand that an autoscaler sees, and holds its place in a queue.
func (s *step) keepsStarting(m member, failedRounds int, now time.Time) bool {
	if m.awaitsNode() {
		if m.problem == "" {
			s.recheckBy(m.created.Add(minStartTimeout)) // The wait is then reported.
		}
		return true
	}
	deadline := m.startedAt().Add(startTimeout(m, failedRounds))
	if !now.Before(deadline) {
		return false
	}
	s.recheckBy(deadline)
	if slowAt := m.startedAt().Add(slowStart); m.problem == "" && now.Before(slowAt) {
		s.recheckBy(slowAt)
	}
	return true
}

func startTimeout(m member, failedRounds int) time.Duration {
	if m.problem == "" {
		return maxStartTimeout
	}
	return exponentialBackoff(minStartTimeout, failedRounds, maxStartTimeout)
}

// exponentialBackoff doubles a duration once for each failure, up to a limit.
func exponentialBackoff(initial time.Duration, failures int, limit time.Duration) time.Duration {
	const maxDoublings = 10 // This keeps the shift from overflowing.
	return min(initial<<min(failures, maxDoublings), limit)
}

// removeExcess removes the members above the pool's size, and the outdated ones, which serve nobody. It returns the
// rest.
func (s *step) removeExcess(current state, kept []member) []member {
	slices.SortStableFunc(kept, leastUsefulFirst)
	surplus := len(kept) + current.creating - current.wanted
	excess := min(len(kept), max(surplus, count(kept, outdated)))
	s.remove = append(s.remove, kept[:excess]...)
	return kept[excess:]
}

// leastUsefulFirst orders members by phase, and within a phase puts the youngest first.
func leastUsefulFirst(a, b member) int {
	if a.phase != b.phase {
		return cmp.Compare(a.phase, b.phase)
	}
	return b.created.Compare(a.created)
}

// createMissing decides how many of the pool's empty places to fill now.
func (s *step) createMissing(current state, kept []member, now time.Time) {
	missing := current.wanted - len(kept) - current.creating
	shuttingDown := current.draining + len(s.remove)
	create := min(missing, missing+current.maxSurge()-shuttingDown)
	if create < missing {
		s.recheckBy(now.Add(recheckInterval))
	}

	hasProblem := slices.ContainsFunc(kept, func(m member) bool { return m.problem != "" && !m.awaitsNode() })
	if current.failedRounds > 0 || s.timedOut || hasProblem {
		underway := count(kept, starting) + current.creating
		create = min(create, current.batchSize()-underway)
	}
	if now.Before(current.pausedUntil) {
		s.recheckBy(current.pausedUntil)
		return
	}
	s.create = max(0, create)
}
