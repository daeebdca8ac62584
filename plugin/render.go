package plugin

import (
	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/manifest"
)

func newRender(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "render [ID]",
		Short: "Print the ReplicaSet of one sandbox",
		Long: `Print the ReplicaSet that a request gives. ID is a template's name, or an ID that a dynamic
template matches. Without one, --image gives a custom sandbox; with neither, the default template.`,
		Example: `  # A template of the catalogue
  helm sandbox render python

  # A dynamic template, with more memory and a variable
  helm sandbox render faas-code-python.3.11 --memory 1Gi --env MODE=test

  # Any image, under a fixed name, as JSON
  helm sandbox render --image busybox:1.37 --name my-box --cmd sleep --arg 3600 -o json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: s.completeTemplates,
	}
	s.addConfigFlags(cmd)
	flags, output := addRequestFlags(cmd), outputFlag(cmd, "yaml", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, d, err := flags.render(cmd, s, args)
		if err != nil {
			return err
		}
		if err := show(cmd, d.OfflineWarnings()); err != nil {
			return err
		}
		if output.value == "json" {
			return printJSON(cmd, d.Object)
		}
		_, err = cmd.OutOrStdout().Write(manifest.YAML(d.Object))
		return err
	}
	return cmd
}
