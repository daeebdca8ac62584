package plugin

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
)

type pushOptions struct {
	*settings
	dryRun  bool
	timeout time.Duration
}

func newPushCommand(s *settings) *cobra.Command {
	o := &pushOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "push [DIR]",
		Short: "Lint a folder, and make it the cluster's configuration",
		Long: `Lint a folder, show what changes, write it to the server's ConfigMap, and wait until the server has
loaded it. The folder replaces the whole configuration. An edit made meanwhile is never overwritten.`,
		Example: `  helm sandbox push examples/ci-gate --dry-run
  helm sandbox push examples/ci-gate -n sandbox-system`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "show what would change, and write nothing")
	cmd.Flags().DurationVar(&o.timeout, "timeout", time.Minute, "how long to wait for the server")
	return cmd
}

func (o *pushOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.useFolderArgument(args); err != nil {
		return err
	}
	if !o.hasCatalog() {
		return errors.New("this folder holds no templates.json; name the folder to push, or start one with init")
	}

	// The ConfigMap is read before the lint, so that an edit made during the lint counts as a conflict.
	// A mistake in the folder is still reported ahead of a cluster that cannot be reached.
	server, findErr := client.Find(cmd.Context(), o.target)
	linted, err := o.lintConfig(cmd)
	if err != nil {
		return err
	}
	if err := checkFindings(cmd, linted.findings); err != nil {
		return err
	}
	if findErr != nil {
		return findErr
	}
	if config.OwnedByHelm(server.Config.Labels) {
		return errors.New(config.HelmOwnsMessage)
	}

	data, findings := linted.config.Data()
	if findings.Failed() {
		return findings.Err()
	}
	config.KeepForeign(data, server.Config.Data)
	o.printTemplateChanges(cmd.OutOrStdout(), server.Config.Data, linted.engine)
	printKeyChanges(cmd.OutOrStdout(), server.Config.Data, data)
	if o.dryRun {
		return nil
	}
	return o.writeAndWait(cmd, server, data)
}

// hasCatalog reports whether the user gave a catalogue. Without one, a push would replace the cluster's
// configuration with the built-in one.
func (o *pushOptions) hasCatalog() bool {
	return o.namesConfig() || config.HasCatalog(".") || o.pathOrEnv(o.templatesPath, envTemplatesFile) != ""
}

func (o *pushOptions) writeAndWait(cmd *cobra.Command, server *client.Server, data map[string]string) error {
	if err := server.Write(cmd.Context(), data); err != nil {
		return err
	}
	revision := config.Revision(data)
	if err := server.Await(cmd.Context(), revision, o.timeout); err != nil {
		return err
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "revision %s is in force\n", revision)
	return err
}

func (o *pushOptions) printTemplateChanges(w io.Writer, live map[string]string, after *engine.Engine) {
	// The live configuration's findings are ignored, because a push is how a broken one gets mended.
	cfg, _ := config.FromData(live)
	before, _ := engine.Compile(cfg, o.engineOptions())
	fmt.Fprint(w, engine.DescribeChanges(engine.Changes(before, after)))
}

// printKeyChanges names each key of the ConfigMap that a push adds, removes or changes.
func printKeyChanges(w io.Writer, before, after map[string]string) {
	keys := slices.Collect(maps.Keys(before))
	keys = slices.AppendSeq(keys, maps.Keys(after))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		switch {
		case before[key] == after[key]:
			continue
		case before[key] == "":
			fmt.Fprintf(w, "%s: added\n", key)
		case after[key] == "":
			fmt.Fprintf(w, "%s: removed\n", key)
		default:
			fmt.Fprintf(w, "%s: changed\n", key)
		}
	}
}
