package plugin

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
)

func newPush(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "push [DIR]",
		Short: "Lint a folder, and make it the cluster's configuration",
		Long: `Lint a folder, show what changes, write it to the server's ConfigMap, and wait until the server has
loaded it. The folder replaces the whole configuration. An edit made meanwhile is never overwritten.`,
		Example: `  helm sandbox push examples/ci-gate --dry-run
  helm sandbox push examples/ci-gate -n sandbox-system`,
		Args: cobra.MaximumNArgs(1),
	}
	s.addConfigFlags(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "show what would change, and write nothing")
	patience := cmd.Flags().Duration("timeout", time.Minute, "how long to wait for the server")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := s.useFolder(args); err != nil {
			return err
		}
		if s.config == "" && !s.cluster && !config.HasCatalog(".") && cmp.Or(s.templates, os.Getenv("SANDBOX_TEMPLATES_CONFIG_FILE")) == "" {
			return errors.New("this folder holds no templates.json; name the folder to push, or start one with init")
		}
		// Read before the lint, so that an edit made during it counts as concurrent.
		server, errFind := client.Find(cmd.Context(), s.target)
		c, next, findings, err := s.load(cmd)
		if err = cmp.Or(err, show(cmd, findings), errFind); err != nil {
			return err
		}
		if config.OwnedByHelm(server.Config.Labels) {
			return errors.New(config.HelmOwns)
		}
		data, findings := c.Data()
		if findings.Failed() {
			return findings.Err()
		}
		config.KeepForeign(data, server.Config.Data)
		s.printChanges(cmd.OutOrStdout(), server.Config.Data, data, next)
		if *dryRun {
			return nil
		}
		revision := config.Revision(data)
		if err := server.Write(cmd.Context(), data); err != nil {
			return err
		}
		if err := server.Await(cmd.Context(), revision, *patience); err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "revision %s is in force\n", revision)
		return err
	}
	return cmd
}

func (s *settings) printChanges(w io.Writer, live, data map[string]string, next *engine.Engine) {
	// What is live may be broken, and a push is how it gets mended.
	c, _ := config.FromData(live)
	old, _ := engine.Compile(c, s.options())
	fmt.Fprint(w, engine.DescribeChanges(engine.Changes(old, next)))
	for _, key := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(live)), maps.Keys(data))))) {
		switch {
		case live[key] == data[key]:
		case live[key] == "":
			fmt.Fprintf(w, "%s: added\n", key)
		case data[key] == "":
			fmt.Fprintf(w, "%s: removed\n", key)
		default:
			fmt.Fprintf(w, "%s: changed\n", key)
		}
	}
}
