package plugin

import (
	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/expand"
	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/stub"
)

type expandOptions struct {
	*settings
	user   engine.User
	output outputFlag
}

func newExpandCommand(s *settings) *cobra.Command {
	o := &expandOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "expand [FILE|DIR...]",
		Short: "Expand and check the stubs in a manifest stream, as the webhook would",
		Long: `Expand and check the stubs in a manifest stream, as the webhook would. Other documents pass
through unchanged. Of a folder, it reads the .yaml, .yml and .json files at any depth. Without a file,
or with -, it reads stdin. If any stub is refused, nothing is printed.`,
		Example: `  helm sandbox expand examples/stub.yaml

  # As a given user would get it, in a List
  helm sandbox expand examples/stub.yaml --user ann@example.com -o json`,
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().StringVar(&o.user.Username, "user", "", "who sends the stubs")
	cmd.Flags().StringArrayVar(&o.user.Groups, "group", nil, "a group of that user, for the policies; may be repeated")
	o.output.addTo(cmd, formatYAML, formatJSON)
	return cmd
}

func (o *expandOptions) run(cmd *cobra.Command, paths []string) error {
	eng, err := o.compileConfig(cmd)
	if err != nil {
		return err
	}
	expander := expand.Expander{
		Engine:       eng,
		Caller:       stub.Caller{User: o.user, Namespace: o.namespace()},
		JSON:         o.output.format == formatJSON,
		SetNamespace: o.target.Namespace != "",
	}
	input := readManifests(cmd.InOrStdin(), paths)
	printer := report.NewStreamPrinter(cmd.ErrOrStderr())
	accepted, err := expander.Run(input, cmd.OutOrStdout(), printer.Print)
	if err != nil {
		return err
	}
	if !accepted {
		return errReported
	}
	return nil
}
