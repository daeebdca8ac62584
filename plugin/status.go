package plugin

import (
	"cmp"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/team"
)

// watchInterval is how often --watch reads the status.
const watchInterval = 500 * time.Millisecond

type statusOptions struct {
	*settings
	watch  bool
	output outputFlag
}

func newStatusCommand(s *settings) *cobra.Command {
	o := &statusOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the revision in force, each pool's level, each team's use, and any problem",
		Example: `  helm sandbox status
  helm sandbox status --watch -o json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	cmd.Flags().BoolVarP(&o.watch, "watch", "w", false, "print it again at each change; in JSON, one line each")
	o.output.addTo(cmd, formatTable, formatJSON)
	return cmd
}

func (o *statusOptions) run(cmd *cobra.Command, _ []string) error {
	server, err := client.Find(cmd.Context(), o.target)
	if err != nil {
		return err
	}
	var previous client.Status
	for {
		status, err := server.Status(cmd.Context())
		if err != nil {
			return err
		}
		if !reflect.DeepEqual(status, previous) {
			if err := o.print(cmd.OutOrStdout(), status); err != nil {
				return err
			}
		}
		if !o.watch {
			return nil
		}
		previous = status
		time.Sleep(watchInterval)
	}
}

func (o *statusOptions) print(w io.Writer, status client.Status) error {
	if o.output.format == formatTable {
		tables := [][][]string{summaryRows(status), poolRows(status.Pools)}
		if len(status.Teams) > 0 {
			tables = append(tables, teamRows(status.Teams))
		}
		if o.watch {
			last := len(tables) - 1
			tables[last] = append(tables[last], nil) // An empty line separates one status from the next.
		}
		return printTables(w, tables...)
	}
	if o.watch {
		_, err := fmt.Fprintf(w, "%s\n", manifest.JSON(status))
		return err
	}
	return report.IndentedJSON(w, status)
}

func summaryRows(status client.Status) [][]string {
	rows := [][]string{{"Revision:", cmp.Or(status.Revision, "none has loaded")}}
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
