package plugin

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/dryrun"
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
optional field, apply the policies, and run their tests. The findings are the result, so they go to stdout.

With --cluster, also try each template in the cluster with a dry run. That checks DIR if you give one, and
otherwise the cluster's own configuration.`,
		Example: `  helm sandbox lint examples/ci-gate

  # In CI: fail on warnings too, and annotate the pull request
  helm sandbox lint examples/ci-gate --strict -o github

  # Ask the cluster's own admission too
  helm sandbox lint examples/ci-gate --cluster`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().Lookup("cluster").Usage = "try each template in the cluster; without DIR, read the configuration there"
	cmd.Flags().BoolVar(&o.strict, "strict", false, "treat warnings as errors")
	o.output.addTo(cmd, formatText, formatJSON, formatSARIF, formatJUnit, formatGitHub)
	return cmd
}

func (o *lintOptions) run(cmd *cobra.Command, args []string) error {
	findings, err := o.lint(cmd, args)
	if err != nil {
		return err
	}
	if o.strict {
		for i := range findings {
			// This one says nothing of the configuration, and an account that can only read always gets it.
			if findings[i].Rule != dryrun.RuleUnchecked {
				findings[i].Severity = finding.Error
			}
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

func (o *lintOptions) lint(cmd *cobra.Command, args []string) (finding.List, error) {
	asksCluster := o.fromCluster
	o.fromCluster = asksCluster && len(args) == 0
	if err := o.useFolderArgument(args); err != nil {
		return nil, err
	}
	if !asksCluster {
		linted, err := o.lintConfig(cmd)
		return linted.findings, err
	}
	linted, server, err := o.lintForCluster(cmd)
	if err != nil {
		return nil, err
	}
	if o.fromCluster && config.HasCatalog(".") {
		fmt.Fprintln(cmd.ErrOrStderr(), "This checks the cluster's configuration. For this folder, run 'lint . --cluster'.")
	}
	if linted.findings.Failed() {
		return linted.findings, nil
	}
	return append(linted.findings, server.try(cmd.Context(), nil, linted.engine)...), nil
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
