package builds

import (
	"cmp"
	"slices"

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
// not been started come first of all.
func takeTurns(queue []unfinished) {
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
	slices.SortStableFunc(queue, func(a, b unfinished) int { return cmp.Compare(turns[a.Build], turns[b.Build]) })
}

// expiredLogs returns the IDs of a team's builds whose logs make room for one more.
func expiredLogs(all []*templates.Listing, team string) []string {
	var ran []*apis.Build
	for _, t := range all {
		for i := range t.Record.Builds {
			build := &t.Record.Builds[i]
			hadSteps := !build.StartedAt.IsZero() && build.FinishedAt.After(build.StartedAt)
			if t.Record.Team == team && hadSteps {
				ran = append(ran, build)
			}
		}
	}
	slices.SortFunc(ran, func(a, b *apis.Build) int { return b.FinishedAt.Compare(a.FinishedAt) })
	older := ran[min(len(ran), maxLogsOfTeam-1):]
	var ids []string
	for _, build := range older[:min(len(older), logsSweptAtOnce)] {
		ids = append(ids, build.ID)
	}
	return ids
}
