package plugin

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

func newLint(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lint [DIR]",
		Short: "Find every mistake in a configuration",
		Long: `Check the catalogue and the values, render sandbox.yaml for each template with and without each
optional field, apply the policies, and run their tests. The findings are the result, so they go to stdout.`,
		Example: `  helm sandbox lint examples/ci-gate

  # In CI: fail on warnings too, and annotate the pull request
  helm sandbox lint examples/ci-gate --strict -o github`,
		Args: cobra.MaximumNArgs(1),
	}
	s.addConfigFlags(cmd)
	strict := cmd.Flags().Bool("strict", false, "treat warnings as errors")
	output := outputFlag(cmd, "text", "json", "sarif", "junit", "github")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := s.useFolder(args); err != nil {
			return err
		}
		_, _, findings, err := s.load(cmd)
		if err != nil {
			return err
		}
		for i := range findings {
			if *strict {
				findings[i].Severity = finding.Error
			}
		}
		if err := report.Formats[output.value](cmd.OutOrStdout(), findings); err != nil {
			return err
		}
		if output.value == "text" {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s, %s\n", count(len(findings.Only(finding.Error)), "error"), count(len(findings.Only(finding.Warning)), "warning"))
		}
		if findings.Failed() {
			return errReported
		}
		return nil
	}
	return cmd
}

// useFolder takes a command's argument for --config.
func (s *settings) useFolder(args []string) error {
	if len(args) == 0 {
		return nil
	}
	if s.config != "" || s.cluster {
		return usageError{fmt.Errorf("give the folder %s, or else --config or --cluster", finding.Quote(args[0]))}
	}
	s.config = cmp.Or(args[0], ".")
	return nil
}

// load reads the configuration and checks all of it. The engine is nil if anything is an error.
func (s *settings) load(cmd *cobra.Command) (config.Config, *engine.Engine, finding.List, error) {
	c, findings, err := s.read(cmd)
	if err != nil || findings.Failed() {
		return c, nil, findings, err
	}
	e, problems := engine.Load(cmd.Context(), c, s.options())
	return c, e, append(findings, problems...), nil
}
