package plugin

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
)

func viewOfServer(status client.Status) statusView {
	problems := status.Problems()
	tables := [][][]string{summaryRows(status), poolRows(status.Pools)}
	if len(status.Teams) > 0 {
		tables = append(tables, teamRows(status.Teams))
	}
	if len(problems) > 0 {
		tables = append(tables, nextStepRows(problems))
	}
	whole := struct {
		client.Status
		Problems []client.Problem `json:"problems,omitempty"`
	}{status, problems}
	return statusView{json: manifest.JSON(whole), tables: tables, problems: problems}
}

func viewOfSandbox(status client.SandboxStatus) statusView {
	rows := [][]string{
		{"Sandbox:", status.Namespace + "/" + status.Name},
		{"Template:", status.Template},
		{"State:", explainState(status.State)},
		{"Start:", status.Start + ": " + status.Reason},
	}
	if lost := status.FilesLost; lost != nil {
		rows = append(rows, []string{"Files lost:", lost.At.Format(time.RFC3339) + ": " + lost.Reason})
	}
	for _, problem := range status.Problems {
		rows = append(rows, []string{"Trouble:", problem.Message}, []string{"Next:", problem.Next})
	}
	return statusView{json: manifest.JSON(status), tables: [][][]string{rows}, problems: status.Problems}
}

func explainState(state string) string {
	if state == string(apis.PhaseStopped) {
		return state + ": its timeout has ended, and it has on-timeout: stop; to start afresh, delete it and apply it again"
	}
	return state
}

// nextStepRows leaves out the messages, which the other tables have.
func nextStepRows(problems []client.Problem) [][]string {
	rows := [][]string{{"FOR", "NEXT STEP"}}
	for _, problem := range problems {
		rows = append(rows, []string{problem.Subject, problem.Next})
	}
	return rows
}

func summaryRows(status client.Status) [][]string {
	rows := [][]string{{"Revision:", cmp.Or(status.Revision, "none has loaded")}}
	if status.Server != nil {
		rows = append(rows, []string{"Server:", status.Server.Message})
	}
	if status.Rejected != "" {
		rows = append(rows, []string{"Not loaded:", status.Problem})
	}
	for _, stored := range status.Findings {
		rows = append(rows, []string{"Finding:", describeStored(stored)})
	}
	for _, sandbox := range status.Sandboxes {
		rows = append(rows, []string{"Trouble:", sandbox.Namespace + "/" + sandbox.Name + ": " + sandbox.Problem})
	}
	for _, lost := range status.FilesLost {
		rows = append(rows, []string{"Files lost:", lost.Namespace + "/" + lost.Name + ": " + lost.Reason})
	}
	for _, pause := range status.Pauses {
		rows = append(rows, []string{"Pause:", pause.Namespace + "/" + pause.Name + ": " + describePause(pause)})
	}
	return rows
}

func describePause(pause apis.SandboxPause) string {
	if pause.Phase == apis.PhaseRunning {
		return "running; " + pause.Problem
	}
	state := fmt.Sprintf("%s since %s", pause.Phase, pause.Since.Format(time.RFC3339))
	if pause.Problem == "" {
		return state
	}
	return state + "; " + pause.Problem
}

// describeStored prints a finding as lint would, after the team whose template has it.
func describeStored(stored apis.StoredFinding) string {
	f := finding.Finding{
		Rule:     stored.Rule,
		Severity: finding.Severity(stored.Severity),
		Message:  stored.Message,
		Position: finding.Position{File: stored.File, Line: stored.Line, Column: stored.Column},
		Hint:     stored.Hint,
	}
	if stored.Team == "" {
		return f.Brief()
	}
	return fmt.Sprintf("template %q of team %q: %s", stored.Template, stored.Team, f.Brief())
}

func poolRows(pools []apis.PoolStatus) [][]string {
	if len(pools) == 0 {
		return [][]string{{"No template has a pool."}}
	}
	rows := [][]string{{"POOL", "WANTED", "READY", "STARTING", "OUTDATED", "TROUBLE"}}
	for _, pool := range pools {
		rows = append(rows, []string{
			pool.Key,
			strconv.Itoa(pool.Wanted),
			strconv.Itoa(pool.Ready),
			strconv.Itoa(pool.Starting),
			strconv.Itoa(pool.Outdated),
			cmp.Or(pool.Problem, "-"),
		})
	}
	return rows
}

// teamRows gives each quota as its use, and then its limit if it has one.
func teamRows(teams []apis.TeamQuotas) [][]string {
	header := []string{"TEAM"}
	for _, resource := range team.Resources {
		header = append(header, strings.ToUpper(string(resource)))
	}
	rows := [][]string{header}
	for _, t := range teams {
		row := []string{t.Team}
		for _, resource := range team.Resources {
			use := t.Quotas[string(resource)]
			cell := resource.FormatNumber(use.Used)
			if use.Limit != nil {
				cell += "/" + resource.FormatNumber(*use.Limit)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return rows
}
