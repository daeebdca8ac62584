package plugin

import (
	"github.com/spf13/cobra"
	"sigs.k8s.io/yaml"

	"helm-sandbox/internal/core/convert"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
)

func newImport() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Turn other systems' templates into catalogue entries",
		Long: `Print a catalogue made from Sandbox0 specs, OpenKruise's SandboxTemplate and SandboxSet, and
kubernetes-sigs' SandboxTemplate and SandboxWarmPool. Pools are paired with their templates across the
files. Each field that is not carried over is a warning. With -, it reads stdin.`,
		Example: `  helm sandbox import examples/import.yaml > templates.json
  helm sandbox lint`,
		Args: cobra.MinimumNArgs(1),
	}
	output := outputFlag(cmd, "json", "yaml")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		var (
			importer   convert.Importer
			unreadable finding.List
		)
		for src, err := range documents(cmd.InOrStdin(), files) {
			if err != nil {
				unreadable = append(unreadable, document.Unreadable(src.Name, err)...)
			} else {
				importer.Add(src)
			}
		}
		templates, findings := importer.Finish()
		if findings = append(unreadable, findings...); len(templates) == 0 && !findings.Failed() {
			findings = finding.Errorf("file", "it holds no template").At(finding.Position{File: files[0]}).Hintf("check the file").List()
		}
		if err := show(cmd, findings); err != nil {
			return err
		}
		if output.value == "json" {
			return printJSON(cmd, templates)
		}
		text, err := yaml.Marshal(templates)
		if err == nil {
			_, err = cmd.OutOrStdout().Write(text)
		}
		return err
	}
	return cmd
}
