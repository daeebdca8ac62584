package plugin

import (
	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/manifest"
)

type renderOptions struct {
	requestOptions
	output outputFlag
}

func newRenderCommand(s *settings) *cobra.Command {
	o := &renderOptions{requestOptions: requestOptions{settings: s}}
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
		ValidArgsFunction: o.completeTemplates,
		RunE:              o.run,
	}
	o.addConfigFlags(cmd)
	o.addRequestFlags(cmd)
	o.output.addTo(cmd, formatYAML, formatJSON)
	return cmd
}

func (o *renderOptions) run(cmd *cobra.Command, args []string) error {
	_, draft, err := o.renderRequest(cmd, args, o.engineOptions())
	if err != nil {
		return err
	}
	if err := checkFindings(cmd, draft.OfflineWarnings()); err != nil {
		return err
	}
	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), draft.Object)
	}
	_, err = cmd.OutOrStdout().Write(manifest.YAML(draft.Object))
	return err
}
