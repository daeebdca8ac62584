package plugin

import (
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/test/harness"
)

func TestStatusIsPrintedAsTablesOrJSON(t *testing.T) {
	noon := time.Date(2026, time.May, 4, 12, 0, 0, 0, time.UTC)
	loaded := client.Status{ConfigStatus: client.ConfigStatus{Revision: "r1"}}
	withProblems := client.Status{
		ConfigStatus: client.ConfigStatus{Revision: "r1", Rejected: "r2", Problem: "two\nlines"},
		Report: apis.Report{
			Pools: []apis.PoolStatus{
				{Key: "web", Wanted: 4, Ready: 3, Starting: 2, Outdated: 1},
				{Key: "big", Wanted: 1, Problem: "no node fits"},
			},
			Findings: []apis.StoredFinding{
				{Rule: "r", Severity: "error", Message: "wrong", File: "config-templates", Line: 3, Column: 5, Hint: "mend it"},
				{Rule: "r", Severity: "warning", Message: "odd", Template: "web", Team: "blue"},
			},
			Sandboxes: []apis.SandboxStatus{{Namespace: "red", Name: "box", Problem: "no quota"}},
			FilesLost: []apis.SandboxLoss{{Namespace: "red", Name: "box", FilesLost: apis.FilesLost{Reason: "evicted"}}},
			Pauses: []apis.SandboxPause{
				{Namespace: "red", Name: "a", Phase: apis.PhaseFrozen, Since: noon},
				{Namespace: "red", Name: "b", Phase: apis.PhaseStored, Since: noon, Problem: "no quota"},
				{Namespace: "red", Name: "c", Since: noon, Problem: "the registry is full"},
			},
		},
	}
	withTeams := loaded
	withTeams.Teams = []apis.TeamQuotas{
		team.Quota{team.Sandboxes: 50, team.CPU: 40_000, team.Memory: 80 << 30, team.Templates: 0}.
			Report("blue", team.Amounts{team.Sandboxes: 3, team.CPU: 1001, team.Memory: 768 << 20}),
	}
	const teamsTable = `Revision:  r1

No template has a pool.

TEAM  SANDBOXES  CPU       MEMORY      TEMPLATES  TEMPLATEBYTES  POOLMEMBERS  CONCURRENTBUILDS  CHECKPOINTSTORAGE
blue  3/50       1001m/40  768Mi/80Gi  0/0        0              0            0                 0
`
	for _, tc := range []struct {
		name   string
		status client.Status
		format string
		watch  bool
		want   string
	}{
		{"empty", client.Status{}, "table", false, `Revision:  none has loaded

No template has a pool.

FOR                NEXT STEP
the configuration  correct it, and push it or upgrade the release; 'helm sandbox lint --cluster' shows the findings
`},
		{"watched", loaded, "table", true, "Revision:  r1\n\nNo template has a pool.\n\n"},
		{"problems", withProblems, "table", false, `Revision:    r1
Not loaded:  two lines
Finding:     config-templates:3:5: error: wrong [r] (mend it)
Finding:     template "web" of team "blue": warning: odd [r]
Trouble:     red/box: no quota
Files lost:  red/box: evicted
Pause:       red/a: frozen since 2026-05-04T12:00:00Z
Pause:       red/b: stored since 2026-05-04T12:00:00Z; no quota
Pause:       red/c: running; the registry is full

POOL  WANTED  READY  STARTING  OUTDATED  TROUBLE
web   4       3      2         1         -
big   1       0      0         0         no node fits

FOR                NEXT STEP
the configuration  correct it, and push it or upgrade the release; 'helm sandbox lint --cluster' shows the findings
the configuration  mend it
pool big           see 'kubectl events -n NAMESPACE', and check the template with 'helm sandbox lint --cluster'
sandbox red/box    see 'kubectl describe -n red replicaset/box', and the same for its pod
sandbox red/b      see 'kubectl describe -n red replicaset/b', and the same for its pod
sandbox red/c      see 'kubectl describe -n red replicaset/c', and the same for its pod
`},
		{"teams", withTeams, "table", false, teamsTable},
		{"watched teams", withTeams, "table", true, teamsTable + "\n"},
		{"JSON", loaded, "json", false, "{\n  \"revision\": \"r1\",\n  \"pools\": null,\n  \"sandboxes\": null\n}\n"},
		{"watched JSON", loaded, "json", true, `{"revision":"r1","pools":null,"sandboxes":null}` + "\n"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var out strings.Builder
			options := statusOptions{watch: tc.watch, output: outputFlag{format: tc.format}}
			harness.Must(t, options.print(&out, viewOfServer(tc.status)))
			wantText(t, out.String(), tc.want)
		})
	}
}
