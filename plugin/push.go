package plugin

import (
	"context"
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
	"helm-sandbox/internal/core/finding"
)

type pushOptions struct {
	*settings
	dryRun  bool
	diff    bool
	timeout time.Duration
}

func newPushCommand(s *settings) *cobra.Command {
	o := &pushOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "push [DIR]",
		Short: "Lint a folder, and make it the cluster's configuration",
		Long: `Lint a folder, try each changed template in the cluster with a dry run, write the folder to the server's
ConfigMap, and wait until the server has loaded it. The folder replaces the whole configuration. An edit made
meanwhile is never overwritten.`,
		Example: `  helm sandbox push examples/ci-gate --dry-run
  helm sandbox push examples/ci-gate -n sandbox-system`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().BoolVar(&o.dryRun, "dry-run", false, "check, show the whole diff, and write nothing")
	cmd.Flags().BoolVar(&o.diff, "diff", false, "show the diff of each template's ReplicaSet, not only a summary")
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

	linted, server, err := o.lintForCluster(cmd)
	if err != nil {
		return err
	}
	if err := checkFindings(cmd, linted.findings); err != nil {
		return err
	}
	if config.OwnedByHelm(server.Config.Labels) {
		return errors.New(config.HelmOwnsMessage)
	}

	data, findings := linted.config.Data()
	if findings.Failed() {
		return findings.Err()
	}
	config.KeepForeign(data, server.Config.Data)
	live := server.compile(server.Config.Data)
	if err := checkFindings(cmd, tryChanges(cmd.Context(), server, live, linted.engine)); err != nil {
		return err
	}
	o.printTemplateChanges(cmd.OutOrStdout(), engine.Changes(live, linted.engine))
	printKeyChanges(cmd.OutOrStdout(), server.Config.Data, data)
	if o.dryRun {
		return nil
	}
	return o.writeAndWait(cmd, server.Server, data)
}

// tryChanges dry-runs what differs from the live configuration. If that is not the one in force, nothing says that
// the cluster accepts it, so every template is tried.
func tryChanges(ctx context.Context, server *installation, live, next *engine.Engine) finding.List {
	if !server.IsInForce(ctx) {
		return server.try(ctx, nil, next)
	}
	return server.try(ctx, live, next)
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

func (o *pushOptions) printTemplateChanges(w io.Writer, changes []engine.Change) {
	if !o.diff && !o.dryRun {
		for i := range changes {
			changes[i].Diff = ""
		}
	}
	fmt.Fprint(w, engine.DescribeChanges(changes))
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
