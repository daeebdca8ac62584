package plugin

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
)

// checkFindings prints the findings if all are warnings. Otherwise it returns them as an error, for execute to print.
func checkFindings(cmd *cobra.Command, findings finding.List) error {
	if findings.Failed() {
		return findings.Err()
	}
	return report.Text(cmd.ErrOrStderr(), findings)
}

// printTables prints tables with an empty line between them. Each has column widths of its own.
func printTables(w io.Writer, tables ...[][]string) error {
	texts := make([]string, len(tables))
	for i, rows := range tables {
		texts[i] = alignColumns(rows)
	}
	_, err := io.WriteString(w, strings.Join(texts, "\n"))
	return err
}

func alignColumns(rows [][]string) string {
	const padding = 2
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, padding, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = oneLine(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // It writes to memory, which cannot fail.

	var trimmed strings.Builder
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(&trimmed, strings.TrimRight(line, " \n"))
	}
	return trimmed.String()
}

// oneLine removes control characters, so that a user's text cannot break a table or drive the terminal.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, unicode.IsControl), " ")
}
