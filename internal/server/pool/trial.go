package pool

import (
	"slices"

	"helm-sandbox/internal/core/podstatus"
	"helm-sandbox/internal/server/kube"
)

// A revision is on trial until one of its members has been ready. Meanwhile the pool keeps its outdated members, so
// that undoing an edit which cannot run finds the pool as full as it was.

// isOnTrial reports whether the pool has outdated members to keep, and no proof that new ones can run.
func (s state) isOnTrial() bool {
	return s.wanted > 0 && !s.proven && count(s.members, ready) == 0 && count(s.members, outdated) > 0
}

// holdOutdated takes the outdated members out of the plan. It returns the other members, and the number of places
// that they may fill: the pool's empty ones, or else one above its size.
func (s *step) holdOutdated(current state, kept []member) (others []member, places int) {
	slices.SortStableFunc(kept, leastUsefulFirst)
	held := kept[:count(kept, outdated)]
	others = kept[len(held):]

	released := max(0, len(held)-current.wanted)
	if released == 0 && !current.madeRoom && wouldMakeRoom(held[0], others, current) {
		released = 1
		s.makesRoom = true
	}
	s.remove = append(s.remove, held[:released]...)
	return others, max(1, current.wanted-len(held)+released)
}

// wouldMakeRoom reports whether a new member only waits for the room that an old one takes up. Without this
// exception, a pool that fills its quota or its nodes could never be renewed.
func wouldMakeRoom(old member, others []member, current state) bool {
	if current.overQuota {
		return true
	}
	room := kube.SizeOf(&old.Spec.Template.Spec)
	return slices.ContainsFunc(others, func(m member) bool {
		return podstatus.IsLackOfRoom(m.problem) && kube.SizeOf(&m.Spec.Template.Spec).FitsIn(room)
	})
}

// explainHold adds to a pool's problem that its outdated members are kept because of it.
func explainHold(problem string) string {
	return "the outdated members are kept, because no new one can start: " + problem
}
