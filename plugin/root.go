// Package plugin holds the commands of "helm sandbox", one file each.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
)

const (
	exitOK      = 0
	exitRefused = 1
	exitUsage   = 2
)

// gcPercent lets a short run end without collecting garbage, and a long one collect less often, for a few more MiB.
const gcPercent = 400

// errReported ends a command that has already printed its findings.
var errReported = errors.New("refused")

// usageError is a mistake in the flags or arguments that only the command itself can notice.
type usageError struct{ error }

// Main runs the command line and returns its exit code.
func Main() int {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(gcPercent)
	}
	return execute(context.Background(), newRootCommand())
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "helm-sandbox",
		Short: "Render, check and run sandboxes for AI agents",
		Long: `A catalogue (templates.json) and a Go template (sandbox.yaml) give one ReplicaSet a sandbox.

Results go to stdout and findings to stderr. Exit 0: fine. 1: the input was refused. 2: wrong call.`,
		Example: `  helm sandbox list
  helm sandbox render python`,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	if os.Getenv("HELM_PLUGIN_NAME") == "sandbox" {
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "helm sandbox"}
	}
	s := &settings{}
	s.addClusterFlags(root)
	root.AddCommand(
		newRenderCommand(s),
		newExpandCommand(s),
		newExplainCommand(s),
		newLintCommand(s),
		newTestCommand(s),
		newListCommand(s),
		newInitCommand(),
		newDiffCommand(s),
		newPushCommand(s),
		newStatusCommand(s),
		newCheckpointCommand(s),
		newImportCommand(),
		newVersionCommand(),
	)
	return root
}

// execute runs the root command, prints its error, and returns the exit code.
func execute(ctx context.Context, root *cobra.Command) int {
	// Cobra's errors have no type. Any error that comes before a command has started is about its usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}

	stderr := root.ErrOrStderr()
	if refusal, ok := errors.AsType[*finding.Refusal](err); ok {
		_ = report.Text(stderr, refusal.Findings) // A failure to write to stderr cannot be reported.
		return exitRefused
	}
	if _, ok := errors.AsType[usageError](err); ok || !started {
		fmt.Fprintf(stderr, "error: %v\nRun '%s --help' for usage.\n", strings.TrimSpace(err.Error()), cmd.CommandPath())
		return exitUsage
	}
	if !errors.Is(err, errReported) {
		fmt.Fprintln(stderr, "error:", err)
	}
	return exitRefused
}
