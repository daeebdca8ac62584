package builds

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/templates"
)

// This file keeps one team from taking all the Jobs' places, or filling the cluster's storage with logs.

const (
	// maxLogsOfTeam is how many of a team's builds keep their logs and their steps.
	maxLogsOfTeam = 100
	// logsSweptAtOnce is more than one, because several builds may end before the library shows any of them as ended.
	logsSweptAtOnce = 10
)

// takeTurns sorts a queue so that each team's first build comes before any team's second, and so on. Builds that have
// not been started come first of all. lastEnd says when each team's latest build ended.
func takeTurns(queue []unfinished, lastEnd map[string]time.Time) {
	slices.SortFunc(queue, func(a, b unfinished) int { return a.StartedAt.Compare(b.StartedAt) })
	turns := make(map[*apis.Build]int, len(queue))
	started := map[string]int{}
	for _, build := range queue {
		if !build.StartedAt.IsZero() {
			team := build.template.Record.Team
			started[team]++
			turns[build.Build] = started[team]
		}
	}
	// When a team's build ends, its next becomes its first. That one must not pass the teams that have been waiting.
	waitingSince := func(build unfinished) time.Time {
		if end := lastEnd[build.template.Record.Team]; end.After(build.StartedAt) {
			return end
		}
		return build.StartedAt
	}
	slices.SortStableFunc(queue, func(a, b unfinished) int {
		return cmp.Or(cmp.Compare(turns[a.Build], turns[b.Build]), waitingSince(a).Compare(waitingSince(b)))
	})
}

// lastEnds returns when each team's latest build with steps ended.
func lastEnds(all []*templates.Listing) map[string]time.Time {
	ends := map[string]time.Time{}
	for _, t := range all {
		for i := range t.Record.Builds {
			if build := &t.Record.Builds[i]; endedWithSteps(build) && build.FinishedAt.After(ends[t.Record.Team]) {
				ends[t.Record.Team] = build.FinishedAt
			}
		}
	}
	return ends
}

// expiredLogs returns the IDs of a team's builds whose logs are the first beyond its limit.
func expiredLogs(all []*templates.Listing, team string) []string {
	var ran []*apis.Build
	for _, t := range all {
		for i := range t.Record.Builds {
			if build := &t.Record.Builds[i]; t.Record.Team == team && endedWithSteps(build) {
				ran = append(ran, build)
			}
		}
	}
	slices.SortFunc(ran, func(a, b *apis.Build) int { return b.FinishedAt.Compare(a.FinishedAt) })
	older := ran[min(len(ran), maxLogsOfTeam):]
	var ids []string
	for _, build := range older[:min(len(older), logsSweptAtOnce)] {
		ids = append(ids, build.ID)
	}
	return ids
}

// endedWithSteps is false for a build that had no Job.
func endedWithSteps(build *apis.Build) bool {
	return !build.NoSteps && !build.StartedAt.IsZero() && build.FinishedAt.After(build.StartedAt)
}

// expiredLog stands in for a log that has been deleted, so that it is not taken for a build that printed nothing.
func expiredLog(build *apis.Build) []Entry {
	message := fmt.Sprintf("This log is no longer stored. A team keeps the logs of its last %d builds.", maxLogsOfTeam)
	return []Entry{{Timestamp: build.FinishedAt, Level: "warn", Message: message}}
}
