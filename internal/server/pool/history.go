package pool

import (
	"cmp"
	"maps"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

const (
	// removalRetention is how long a deleted member is remembered.
	removalRetention = 10 * time.Minute
	// drainTimeout is how long a deleted member's pod holds its pool back. A pod on a lost node never goes.
	drainTimeout = 30 * time.Second

	// After a failed claim, the pool creates no member for a time that doubles with each further failure.
	minClaimPause = time.Second
	maxClaimPause = time.Minute

	// These say how long the status report shows a problem.
	claimProblemRetention = 5 * time.Minute
	startProblemRetention = 2 * maxStartTimeout
)

// history is what the leader knows about a pool beyond the cache. Losing it only restarts the back-off.
type history struct {
	revision string

	// creating and removed hold the times of the leader's own writes, which the cache may not show yet.
	creating map[string]time.Time
	removed  map[types.UID]time.Time

	// failedRounds counts the rounds of members that never became ready. The last ended at failedRoundAt.
	failedRounds  int
	failedRoundAt time.Time
	// failedClaims counts the recent claims that failed.
	failedClaims int
	pausedUntil  time.Time
	// yieldingSince is when the members that are now missing were first missed.
	yieldingSince time.Time

	// These are the state's fields of the same names.
	proven    bool
	overQuota bool
	madeRoom  bool

	problem      string
	problemUntil time.Time
}

func newHistory() *history {
	return &history{creating: map[string]time.Time{}, removed: map[types.UID]time.Time{}}
}

// setRevision forgets the failures of any other revision.
func (h *history) setRevision(revision string) {
	if h.revision != revision {
		*h = history{revision: revision, creating: h.creating, removed: h.removed}
	}
}

// update learns from the members that the cache shows, and returns those that the leader has not deleted.
func (h *history) update(members []member, now time.Time) []member {
	maps.DeleteFunc(h.removed, func(_ types.UID, at time.Time) bool { return now.Sub(at) > removalRetention })
	for _, m := range members {
		delete(h.creating, m.Name)
		// A busy pool's members may all be claimed before the leader has seen one ready.
		isClaimed := m.phase == reserved && m.Annotations[apis.AnnotationRevision] == h.revision
		if m.phase == ready || isClaimed {
			h.proven = true
		}
		recovered := h.failedRounds > 0 && m.phase == ready && m.created.After(h.failedRoundAt)
		if recovered {
			h.failedRounds = 0
			h.problemUntil = time.Time{}
		}
	}
	return slices.DeleteFunc(members, func(m member) bool {
		_, removed := h.removed[m.UID]
		return removed
	})
}

// recordRemoval notes that a member was deleted, and the problem that led to it, if there was one.
func (h *history) recordRemoval(m member, timedOut bool, now time.Time) {
	h.removed[m.UID] = now
	switch {
	case m.claim.Failed != "":
		if now.After(h.problemUntil) {
			h.failedClaims = 0
		}
		if !m.claim.Custom {
			h.pausedUntil = now.Add(exponentialBackoff(minClaimPause, h.failedClaims, maxClaimPause))
			h.failedClaims++
		}
		h.problem = "a claim failed: " + m.claim.Failed
		h.problemUntil = now.Add(claimProblemRetention)
	case timedOut && m.phase == starting:
		h.failedRoundAt = now
		h.problem = "a member never became ready: " + cmp.Or(m.problem, "its probe did not pass")
		h.problemUntil = now.Add(startProblemRetention)
	}
}

// recentProblem returns the last problem, or "" if it is too old to show.
func (h *history) recentProblem(now time.Time) string {
	if now.Before(h.problemUntil) {
		return h.problem
	}
	return ""
}

// countDraining counts the pods of recently deleted members that still hold their place on a node.
func (h *history) countDraining(pods []corev1.Pod, now time.Time) int {
	draining := 0
	for i := range pods {
		owner := metav1.GetControllerOfNoCopy(&pods[i])
		if owner == nil || pods[i].Spec.NodeName == "" {
			continue
		}
		removedAt, removed := h.removed[owner.UID]
		if removed && now.Sub(removedAt) < drainTimeout {
			draining++
		}
	}
	return draining
}
