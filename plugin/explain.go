package plugin

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/engine"
)

type explainOptions struct {
	requestOptions
	output outputFlag
}

func newExplainCommand(s *settings) *cobra.Command {
	o := &explainOptions{requestOptions: requestOptions{settings: s}}
	cmd := &cobra.Command{
		Use:   "explain [ID]",
		Short: "Show how a request resolves, where each value comes from, and whether it can start warm",
		Example: `  helm sandbox explain faas-code-python.3.11 --memory 1Gi
  helm sandbox explain python -o json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: o.completeTemplates,
		RunE:              o.run,
	}
	o.addConfigFlags(cmd)
	o.addRequestFlags(cmd)
	o.output.addTo(cmd, formatText, formatJSON)
	return cmd
}

func (o *explainOptions) run(cmd *cobra.Command, args []string) error {
	options := o.engineOptions()
	if o.fromCluster {
		// Only the server's settings say where the pools are.
		target, err := o.findInstallation(cmd.Context())
		if err != nil {
			return err
		}
		options = target.options
	}
	eng, draft, err := o.renderRequest(cmd, args, options)
	if err != nil {
		return err
	}
	explanation := engine.PlanStart(eng, draft).Explain(eng, draft)
	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), explanation)
	}
	return printExplanation(cmd.OutOrStdout(), explanation)
}

func printExplanation(w io.Writer, explanation engine.Explanation) error {
	summary := [][]string{{"Template:", fmt.Sprintf("%s (%s)", explanation.Template, explanation.MatchedBy)}}
	if explanation.Source != "" {
		summary = append(summary, []string{"Defined at:", explanation.Source})
	}
	if explanation.Pattern != "" {
		summary = append(summary, []string{"Pattern:", explanation.Pattern})
	}
	for _, name := range slices.Sorted(maps.Keys(explanation.Captures)) {
		summary = append(summary, []string{"Capture:", name + " = " + explanation.Captures[name]})
	}
	summary = append(summary, []string{"Start:", describeStart(explanation)})

	values := [][]string{{"FIELD", "FROM", "VALUE"}}
	for _, value := range explanation.Values {
		values = append(values, []string{value.Field, string(value.From), cmp.Or(value.Value, "-")})
	}
	return printTables(w, summary, values)
}

func describeStart(explanation engine.Explanation) string {
	if !explanation.Warm {
		return "cold: " + explanation.Reason
	}
	condition := "a member of " + strings.Join(explanation.Pools, " or ") + " is ready"
	if explanation.AssumedNamespace != "" {
		condition += fmt.Sprintf(", and the chart's sandboxNamespace is %q", explanation.AssumedNamespace)
	}
	return "warm, if " + condition
}
