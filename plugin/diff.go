package plugin

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/engine"
)

type diffOptions struct {
	*settings
	output outputFlag
}

func newDiffCommand(s *settings) *cobra.Command {
	o := &diffOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "diff OLD",
		Short: "Show what each template's ReplicaSet gains and loses, and which pools would be replaced",
		Long: `Compare the configuration with OLD: a folder, a ConfigMap manifest, or "cluster". Flags such as
--set apply to the new side only.`,
		Example: `  helm sandbox diff examples/ci-gate --config examples/ci-gate --set nodeSelector.pool=sandboxes
  helm sandbox diff cluster`,
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	o.output.addTo(cmd, formatText, formatJSON)
	return cmd
}

func (o *diffOptions) run(cmd *cobra.Command, args []string) error {
	after, err := o.compileConfig(cmd)
	if err != nil {
		return err
	}
	before, err := o.compileOld(cmd.Context(), args[0])
	if err != nil {
		return err
	}
	changes := engine.Changes(before, after)
	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), changes)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), engine.DescribeChanges(changes))
	return err
}

// compileOld compiles the configuration that the argument OLD names, without the flags' overrides.
func (o *diffOptions) compileOld(ctx context.Context, location string) (*engine.Engine, error) {
	old := settings{
		configPath:  cmp.Or(location, "."),
		fromCluster: location == "cluster",
		target:      o.target,
	}
	cfg, findings, err := old.readBaseConfig(ctx)
	if err != nil {
		return nil, err
	}
	if findings.Failed() {
		return nil, findings.Err()
	}
	eng, findings := engine.Compile(cfg, o.engineOptions())
	if eng == nil {
		return nil, findings.Err()
	}
	return eng, nil
}
