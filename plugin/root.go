// Package plugin holds the commands of "helm sandbox", one file each.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
)

const (
	exitRefused   = 1
	exitWrongCall = 2
)

// errReported ends a command whose findings are printed already.
var errReported = errors.New("refused")

// usageError is a wrong call that only the command itself can notice.
type usageError struct{ error }

// Main runs the command line and returns its exit code.
func Main() int {
	// A short run then never collects, and a long one collects less often, for a few more MiB.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
	root, started := newRoot(), false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(context.Background())
	_, wrongCall := errors.AsType[usageError](err)
	refusal, refused := errors.AsType[*finding.Refusal](err)
	switch {
	case err == nil:
		return 0
	case refused:
		_ = report.Text(os.Stderr, refusal.Findings) // There is nowhere else to say it.
	case wrongCall || !started:
		fmt.Fprintf(os.Stderr, "error: %v\nRun '%s --help' for usage.\n", strings.TrimSpace(err.Error()), cmd.CommandPath())
		return exitWrongCall
	case !errors.Is(err, errReported):
		fmt.Fprintln(os.Stderr, "error:", err)
	}
	return exitRefused
}

func newRoot() *cobra.Command {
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
	root.AddCommand(newRender(s), newExpand(s), newExplain(s), newLint(s), newList(s), newInit(), newDiff(s), newPush(s), newStatus(s), newImport(), newVersion())
	return root
}

// show prints warnings, and returns errors for Main to print.
func show(cmd *cobra.Command, findings finding.List) error {
	if findings.Failed() {
		return findings.Err()
	}
	return report.Text(cmd.ErrOrStderr(), findings)
}

// choice is a flag that takes one of a few words.
type choice struct {
	value   string
	allowed []string
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return "format" }

func (c *choice) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return fmt.Errorf("use one of %s", strings.Join(c.allowed, ", "))
	}
	c.value = value
	return nil
}

// outputFlag adds -o. The first format is the default.
func outputFlag(cmd *cobra.Command, formats ...string) *choice {
	c := &choice{value: formats[0], allowed: formats}
	cmd.Flags().VarP(c, "output", "o", "output format: "+strings.Join(formats, ", "))
	_ = cmd.RegisterFlagCompletionFunc("output", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp)) // The flag exists.
	return c
}
