package plugin

import (
	"cmp"
	"io"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/engine"
)

func newDiff(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD",
		Short: "Show what each template's ReplicaSet gains and loses, and which pools would be replaced",
		Long: `Compare the configuration with OLD: a folder, a ConfigMap manifest, or "cluster". Flags such as
--set apply to the new side only.`,
		Example: `  helm sandbox diff examples/ci-gate --config examples/ci-gate --set nodeSelector.pool=sandboxes
  helm sandbox diff cluster`,
		Args: cobra.ExactArgs(1),
	}
	s.addConfigFlags(cmd)
	output := outputFlag(cmd, "text", "json")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		next, err := s.engine(cmd)
		if err != nil {
			return err
		}
		before := settings{config: cmp.Or(args[0], "."), cluster: args[0] == "cluster", target: s.target}
		c, findings, err := before.readBase(cmd)
		if err = cmp.Or(err, findings.Err()); err != nil {
			return err
		}
		old, findings := engine.Compile(c, s.options())
		if old == nil {
			return findings.Err()
		}
		changes := engine.Changes(old, next)
		if output.value == "json" {
			return printJSON(cmd, changes)
		}
		_, err = io.WriteString(cmd.OutOrStdout(), engine.DescribeChanges(changes))
		return err
	}
	return cmd
}
