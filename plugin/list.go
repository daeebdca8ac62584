package plugin

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

type listOptions struct {
	*settings
	output outputFlag
}

func newListCommand(s *settings) *cobra.Command {
	o := &listOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the catalogue's templates",
		Example: `  helm sandbox list
  helm sandbox list -o json`,
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	o.addConfigFlags(cmd)
	o.output.addTo(cmd, formatTable, formatJSON)
	return cmd
}

func (o *listOptions) run(cmd *cobra.Command, _ []string) error {
	eng, err := o.compileConfig(cmd)
	if err != nil {
		return err
	}
	printCatalog := printCatalogTable
	if o.output.format == formatJSON {
		printCatalog = printCatalogJSON
	}
	if err := printCatalog(cmd.OutOrStdout(), eng.Catalog()); err != nil {
		return err
	}
	// A template with a mistake is still listed. Its findings follow the list.
	var findings finding.List
	for _, entry := range eng.Catalog().Entries {
		findings = append(findings, entry.Findings...)
	}
	return checkFindings(cmd, findings)
}

func printCatalogJSON(w io.Writer, templates *catalog.Catalog) error {
	entries := []manifest.Object{}
	for _, entry := range templates.Entries {
		entries = append(entries, entry.Data)
	}
	return report.IndentedJSON(w, entries)
}

func printCatalogTable(w io.Writer, templates *catalog.Catalog) error {
	rows := [][]string{{"NAME", "IMAGE", "PORT", "POOL", "PATTERN", "ENVD", "DESCRIPTION"}}
	for _, entry := range templates.Entries {
		rows = append(rows, []string{
			strings.Join(append([]string{entry.Name}, entry.Aliases...), ","),
			entry.Image,
			strconv.Itoa(cmp.Or(entry.Port, sandbox.DefaultPort)),
			describePoolSize(entry.Pool),
			cmp.Or(entry.Pattern, "-"),
			cmp.Or(string(entry.Envd), "-"),
			entry.Description,
		})
	}
	return printTables(w, rows)
}

// describePoolSize returns how many members a template's pools keep together, as a number or a range.
func describePoolSize(pool catalog.Pool) string {
	minTotal, maxTotal := pool.Totals()
	if maxTotal == 0 {
		return "-"
	}
	if minTotal == maxTotal {
		return strconv.Itoa(maxTotal)
	}
	return fmt.Sprintf("%d-%d", minTotal, maxTotal)
}
