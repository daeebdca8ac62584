// Package pool keeps each pool at its size with current members, and hands them out.
package pool

import (
	"slices"
	"time"
)

// phase is where a member stands.
type phase int

const (
	starting phase = iota
	ready
	outdated
	// reserved is being claimed, and no longer counts.
	reserved
	// spent was reserved by a claim that failed or was abandoned, or is not as we made it.
	spent
)

// level is all that a pool's next step depends on.
type level struct {
	want    int
	members []member
	// creating counts the members that were made, and that the cache does not show yet.
	creating int
	// draining counts the pods of deleted members that still hold their place on a node.
	draining int
	// stuck counts the rounds of members that never became ready, since one last did.
	stuck int
	// pause holds back creates, after claims have failed.
	pause time.Time
}

// step is what to do now.
type step struct {
	create int
	remove []member
	// gaveUp is set if members are removed for never becoming ready.
	gaveUp bool
	// again is when to look even if nothing happens, or zero.
	again time.Time
}

const (
	// firstPatience is how long a member in plain trouble is given. It doubles with each round that fails.
	firstPatience = 20 * time.Second
	// lastPatience is for a member that shows no trouble, such as one pulling a large image.
	lastPatience = 15 * time.Minute
)

func plan(l level, now time.Time) (s step) {
	wake := func(at time.Time) {
		if s.again.IsZero() || at.Before(s.again) {
			s.again = at
		}
	}
	var kept []member
	for _, m := range l.members {
		patience := lastPatience
		if m.trouble != "" {
			patience = min(firstPatience<<min(l.stuck, 10), lastPatience)
		}
		switch deadline := m.created.Add(patience); {
		case m.phase == reserved:
			wake(now.Add(5 * time.Second)) // To see whether it has been abandoned.
		case m.phase == spent:
			s.remove = append(s.remove, m)
		case m.phase == starting && !now.Before(deadline):
			s.remove, s.gaveUp = append(s.remove, m), true
		case m.phase == starting:
			wake(deadline)
			fallthrough
		default:
			kept = append(kept, m)
		}
	}
	// The least useful come first: outdated, then starting, then the youngest.
	rank := map[phase]int{outdated: 0, starting: 1, ready: 2}
	slices.SortStableFunc(kept, func(a, b member) int {
		if a.phase != b.phase {
			return rank[a.phase] - rank[b.phase]
		}
		return b.created.Compare(a.created)
	})
	batch, underway := max(1, l.want/4), count(kept, starting)+l.creating
	surplus := len(kept) + l.creating - l.want
	// A place that is empty already is part of the batch being renewed.
	renew := min(count(kept, outdated), batch-underway+surplus)
	drop := min(len(kept), max(0, surplus, renew))
	s.remove, kept = append(s.remove, kept[:drop]...), kept[drop:]

	missing := l.want - len(kept) - l.creating
	s.create = min(missing, missing+l.want/4-l.draining-len(s.remove))
	if s.create < missing {
		wake(now.Add(5 * time.Second))
	}
	if l.stuck > 0 || s.gaveUp || slices.ContainsFunc(kept, func(m member) bool { return m.trouble != "" }) {
		s.create = min(s.create, batch-count(kept, starting)-l.creating)
	}
	if s.create = max(0, s.create); now.Before(l.pause) {
		s.create = 0
		wake(l.pause)
	}
	return s
}

func count(members []member, p phase) (n int) {
	for _, m := range members {
		if m.phase == p {
			n++
		}
	}
	return n
}
