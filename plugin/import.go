package plugin

import (
	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

type importOptions struct {
	output outputFlag
}

func newImportCommand() *cobra.Command {
	o := &importOptions{}
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Turn other systems' templates into catalogue entries",
		Long: `Print a catalogue made from Sandbox0 specs, OpenKruise's SandboxTemplate and SandboxSet, and
kubernetes-sigs' SandboxTemplate and SandboxWarmPool. Pools are paired with their templates across the
files. Each field that is not carried over is a warning. With -, it reads stdin.`,
		Example: `  helm sandbox import examples/import.yaml > templates.json
  helm sandbox lint`,
		Args: cobra.MinimumNArgs(1),
		RunE: o.run,
	}
	o.output.addTo(cmd, formatJSON, formatYAML)
	return cmd
}

func (o *importOptions) run(cmd *cobra.Command, paths []string) error {
	var (
		importer convert.Importer
		findings finding.List
	)
	for src, err := range readDocuments(cmd.InOrStdin(), paths) {
		if err != nil {
			findings = append(findings, document.Unreadable(src.Name, err)...)
			continue
		}
		importer.Add(src)
	}
	templates, importFindings := importer.Finish()
	findings = append(findings, importFindings...)
	if len(templates) == 0 && !findings.Failed() {
		return finding.Errorf("file", "it holds no template").
			At(finding.Position{File: paths[0]}).
			Hintf("check the file").
			List().Err()
	}
	if err := checkFindings(cmd, findings); err != nil {
		return err
	}

	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), templates)
	}
	text, err := yaml.Marshal(templates)
	if err != nil {
		return err
	}
	_, err = cmd.OutOrStdout().Write(text)
	return err
}
