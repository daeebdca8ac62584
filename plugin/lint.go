package plugin

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
)

type lintOptions struct {
	*settings
	strict bool
	output outputFlag
}

func newLintCommand(s *settings) *cobra.Command {
	o := &lintOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "lint [DIR]",
		Short: "Find every mistake in a configuration",
		Long: `Check the catalogue and the values, render sandbox.yaml for each template with and without each
optional field, apply the policies, and run their tests. The findings are the result, so they go to stdout.`,
		Example: `  helm sandbox lint examples/ci-gate

  # In CI: fail on warnings too, and annotate the pull request
  helm sandbox lint examples/ci-gate --strict -o github`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().BoolVar(&o.strict, "strict", false, "treat warnings as errors")
	o.output.addTo(cmd, formatText, formatJSON, formatSARIF, formatJUnit, formatGitHub)
	return cmd
}

func (o *lintOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.useFolderArgument(args); err != nil {
		return err
	}
	linted, err := o.lintConfig(cmd)
	if err != nil {
		return err
	}
	findings := linted.findings
	if o.strict {
		for i := range findings {
			findings[i].Severity = finding.Error
		}
	}
	if err := printFindings(cmd.OutOrStdout(), o.output.format, findings); err != nil {
		return err
	}
	if o.output.format == formatText {
		errorCount := countOf(len(findings.Only(finding.Error)), "error")
		warningCount := countOf(len(findings.Only(finding.Warning)), "warning")
		fmt.Fprintf(cmd.ErrOrStderr(), "%s, %s\n", errorCount, warningCount)
	}
	if findings.Failed() {
		return errReported
	}
	return nil
}

func printFindings(w io.Writer, format string, findings finding.List) error {
	switch format {
	case formatJSON:
		return report.JSON(w, findings)
	case formatSARIF:
		return report.SARIF(w, findings)
	case formatJUnit:
		return report.JUnit(w, findings)
	case formatGitHub:
		return report.GitHub(w, findings)
	default:
		return report.Text(w, findings)
	}
}

// countOf returns a number with its noun, such as "1 error" or "2 errors".
func countOf(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
