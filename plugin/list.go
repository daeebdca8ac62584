package plugin

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

func newList(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the catalogue's templates",
		Example: `  helm sandbox list
  helm sandbox list -o json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	s.addConfigFlags(cmd)
	output := outputFlag(cmd, "table", "json")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		e, err := s.engine(cmd)
		if err != nil {
			return err
		}
		var findings finding.List
		entries, rows := []manifest.Object{}, [][]string{{"NAME", "IMAGE", "PORT", "POOL", "PATTERN", "DESCRIPTION"}}
		for _, entry := range e.Catalog().Entries {
			entries, findings = append(entries, entry.Data), append(findings, entry.Findings...)
			rows = append(rows, []string{
				entry.Name, entry.Image, strconv.Itoa(cmp.Or(entry.Port, sandbox.DefaultPort)), poolRange(entry.Pool),
				cmp.Or(entry.Pattern, "-"), entry.Description,
			})
		}
		if output.value == "json" {
			err = printJSON(cmd, entries)
		} else {
			err = printTable(cmd.OutOrStdout(), rows)
		}
		return cmp.Or(err, show(cmd, findings))
	}
	return cmd
}

func poolRange(pool catalog.Pool) string {
	least, most := pool.Bounds()
	least += pool.Capacity() - most
	switch most = pool.Capacity(); most {
	case 0:
		return "-"
	case least:
		return strconv.Itoa(most)
	}
	return fmt.Sprintf("%d-%d", least, most)
}
