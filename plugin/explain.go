package plugin

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/engine"
)

func newExplain(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain [ID]",
		Short: "Show how a request resolves, where each value comes from, and whether it can start warm",
		Example: `  helm sandbox explain faas-code-python.3.11 --memory 1Gi
  helm sandbox explain python -o json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: s.completeTemplates,
	}
	s.addConfigFlags(cmd)
	flags, output := addRequestFlags(cmd), outputFlag(cmd, "text", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		e, d, err := flags.render(cmd, s, args)
		if err != nil {
			return err
		}
		x := engine.PlanStart(e, d).Explain(e, d)
		if output.value == "json" {
			return printJSON(cmd, x)
		}
		return printExplanation(cmd, x)
	}
	return cmd
}

func printExplanation(cmd *cobra.Command, x engine.Explanation) error {
	head := [][]string{{"Template:", fmt.Sprintf("%s (%s)", x.Template, x.MatchedBy)}}
	if x.Source != "" {
		head = append(head, []string{"Defined at:", x.Source})
	}
	if x.Pattern != "" {
		head = append(head, []string{"Pattern:", x.Pattern})
	}
	for _, name := range slices.Sorted(maps.Keys(x.Captures)) {
		head = append(head, []string{"Capture:", name + " = " + x.Captures[name]})
	}
	if x.Warm {
		head = append(head, []string{"Start:", "warm, in the pools' namespace, if a member of " + strings.Join(x.Pools, " or ") + " is ready"})
	} else {
		head = append(head, []string{"Start:", "cold: " + x.Reason})
	}
	rows := [][]string{{"FIELD", "FROM", "VALUE"}}
	for _, v := range x.Values {
		rows = append(rows, []string{v.Field, string(v.From), cmp.Or(v.Value, "-")})
	}
	return cmp.Or(printTable(cmd.OutOrStdout(), append(head, nil)), printTable(cmd.OutOrStdout(), rows))
}
