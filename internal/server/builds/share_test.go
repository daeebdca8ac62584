package builds

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/templates"
)

func TestTeamsTakeTurnsInTheQueue(t *testing.T) {
	var queue []unfinished
	for i, team := range []string{"blue", "blue", "blue", "red", "red"} {
		build := &apis.Build{ID: team + strconv.Itoa(i), StartedAt: time.Unix(int64(i), 0)}
		queue = append(queue, unfinished{Build: build, template: &templates.Listing{Record: &apis.TeamTemplate{Team: team}}})
	}
	queue = append(queue, unfinished{Build: &apis.Build{ID: "unstarted"}, template: queue[3].template})
	takeTurns(queue, nil)
	var got []string
	for _, build := range queue {
		got = append(got, build.ID)
	}
	if !slices.Equal(got, []string{"unstarted", "blue0", "red3", "blue1", "red4", "blue2"}) {
		t.Errorf("the order is %q", got)
	}
}

func TestATeamWhoseBuildHasJustRunGoesBehindTheOthers(t *testing.T) {
	var all []*templates.Listing
	for i, team := range []string{"blue", "blue", "blue", "red", "red", "green"} {
		build := apis.Build{ID: team + strconv.Itoa(i), Status: apis.BuildWaiting, StartedAt: time.Unix(int64(i), 0)}
		all = append(all, &templates.Listing{Record: &apis.TeamTemplate{Team: team, Builds: []apis.Build{build}}})
	}
	// One build runs at a time.
	var got []string
	for minute := range int64(len(all)) {
		next := queueOf(all)[0]
		next.Status = apis.BuildReady
		next.FinishedAt = time.Unix(60*(minute+1), 0)
		got = append(got, next.ID)
	}
	if !slices.Equal(got, []string{"blue0", "red3", "green5", "blue1", "red4", "blue2"}) {
		t.Errorf("the builds ran in the order %q", got)
	}
}

func TestOnlyATeamsOwnOldestLogsMakeRoom(t *testing.T) {
	history := func(team string, count int, took time.Duration) *templates.Listing {
		record := &apis.TeamTemplate{Team: team}
		for i := range count {
			at := time.Unix(int64(i), 0)
			record.Builds = append(record.Builds, apis.Build{ID: strconv.Itoa(i), StartedAt: at, FinishedAt: at.Add(took)})
		}
		return &templates.Listing{Record: record}
	}
	all := []*templates.Listing{
		history("full", maxLogsOfTeam+2, time.Minute),
		history("roomy", maxLogsOfTeam, time.Minute),
		history("roomy", 5, 0),
	}
	for team, want := range map[string][]string{"full": {"1", "0"}, "roomy": nil, "other": nil} {
		if got := expiredLogs(all, team); !slices.Equal(got, want) {
			t.Errorf("team %s loses the logs %q, want %q", team, got, want)
		}
	}
}
