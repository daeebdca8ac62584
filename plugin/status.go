package plugin

import (
	"cmp"
	"fmt"
	"reflect"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/manifest"
)

func newStatus(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the revision in force, each pool's level, and any trouble",
		Example: `  helm sandbox status
  helm sandbox status --watch -o json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	watch := cmd.Flags().BoolP("watch", "w", false, "print it again at each change; in JSON, one line each")
	output := outputFlag(cmd, "table", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		server, err := client.Find(cmd.Context(), s.target)
		if err != nil {
			return err
		}
		for shown := (client.Status{}); ; time.Sleep(500 * time.Millisecond) {
			now, err := server.Status(cmd.Context())
			switch {
			case err != nil || reflect.DeepEqual(now, shown):
			case output.value == "table":
				err = printStatus(cmd, now, *watch)
			case *watch:
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n", manifest.JSON(now))
			default:
				err = printJSON(cmd, now)
			}
			if shown = now; err != nil || !*watch {
				return err
			}
		}
	}
	return cmd
}

func printStatus(cmd *cobra.Command, s client.Status, more bool) error {
	head := [][]string{{"Revision:", cmp.Or(s.Revision, "none has loaded")}}
	if s.Rejected != "" {
		head = append(head, []string{"Not loaded:", s.Problem})
	}
	for _, sandbox := range s.Sandboxes {
		head = append(head, []string{"Trouble:", sandbox.Namespace + "/" + sandbox.Name + ": " + sandbox.Problem})
	}
	rows := [][]string{{"POOL", "WANTED", "READY", "STARTING", "OUTDATED", "TROUBLE"}}
	for _, p := range s.Pools {
		rows = append(rows, []string{p.Key, strconv.Itoa(p.Wanted), strconv.Itoa(p.Ready), strconv.Itoa(p.Starting), strconv.Itoa(p.Outdated), cmp.Or(p.Problem, "-")})
	}
	if len(s.Pools) == 0 {
		rows = [][]string{{"No template has a pool."}}
	}
	if more {
		rows = append(rows, nil)
	}
	return cmp.Or(printTable(cmd.OutOrStdout(), append(head, nil)), printTable(cmd.OutOrStdout(), rows))
}
