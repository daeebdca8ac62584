package plugin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/util/validation"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/stub"
)

const defaultCheckpointTimeout = 30 * time.Minute

type checkpointOptions struct {
	*settings
	name    string
	timeout time.Duration
	output  outputFlag
}

func newCheckpointCommand(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "checkpoint",
		Short: "Take, list and delete the checkpoints of a namespace's sandboxes",
		Example: `  helm sandbox checkpoint list
  helm sandbox checkpoint create --help`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			return usageError{errors.New("say what to do: create, list or delete")}
		},
	}
	cmd.AddCommand(newCheckpointCreateCommand(s), newCheckpointListCommand(s), newCheckpointDeleteCommand(s))
	return cmd
}

func newCheckpointCreateCommand(s *settings) *cobra.Command {
	o := &checkpointOptions{settings: s}
	cmd := &cobra.Command{
		Use:               "create SANDBOX",
		Short:             "Store what a sandbox has changed in its files, and print the checkpoint's name",
		Example:           "  helm sandbox checkpoint create my-box --name prepared",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.create,
	}
	cmd.Flags().StringVar(&o.name, "name", "", "the checkpoint's name (default: the sandbox's, and the time)")
	cmd.Flags().DurationVar(&o.timeout, "timeout", defaultCheckpointTimeout, "how long to wait for the server")
	o.output.addTo(cmd, formatText, formatJSON)
	return cmd
}

func newCheckpointListCommand(s *settings) *cobra.Command {
	o := &checkpointOptions{settings: s}
	cmd := &cobra.Command{
		Use:               "list",
		Short:             "List the namespace's checkpoints, the newest first",
		Example:           "  helm sandbox checkpoint list -o json",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.list,
	}
	o.output.addTo(cmd, formatTable, formatJSON)
	return cmd
}

func newCheckpointDeleteCommand(s *settings) *cobra.Command {
	o := &checkpointOptions{settings: s}
	return &cobra.Command{
		Use:               "delete CHECKPOINT...",
		Short:             "Delete checkpoints by name or ID; sandboxes that started from them keep their files",
		Example:           "  helm sandbox checkpoint delete prepared",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.delete,
	}
}

func (o *checkpointOptions) create(cmd *cobra.Command, args []string) error {
	sandbox := replicaSetName(args[0])
	name, err := o.nameFor(sandbox)
	if err != nil {
		return err
	}
	namespace, err := client.OpenNamespace(o.target)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(cmd.Context(), o.timeout)
	defer cancel()
	taken, err := namespace.TakeCheckpoint(ctx, sandbox, name)
	if err != nil && ctx.Err() != nil {
		const format = "the server has not answered within %s, and may still take the checkpoint; " +
			"see 'kubectl describe replicaset %s -n %s'"
		return fmt.Errorf(format, o.timeout, sandbox, namespace.Name)
	}
	if err != nil {
		return err
	}
	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), taken)
	}
	if taken.Owner.Team != "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "The checkpoint belongs to %s, so only the API lists it.\n", taken.Owner)
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), taken.Name)
	return err
}

// replicaSetName also takes the forms that kubectl takes and prints, such as "replicaset.apps/box".
func replicaSetName(argument string) string {
	kind, name, hasKind := strings.Cut(argument, "/")
	if hasKind && slices.Contains([]string{"rs", "replicaset", "replicasets"}, strings.TrimSuffix(kind, ".apps")) {
		return name
	}
	return argument
}

func (o *checkpointOptions) nameFor(sandbox string) (string, error) {
	if validation.IsDNS1123Subdomain(sandbox) != nil {
		return "", usageError{fmt.Errorf("%s is not the name of a ReplicaSet", finding.Quote(sandbox))}
	}
	if o.name == "" {
		suffix := time.Now().UTC().Format("-20060102-150405")
		return stub.GeneratedName(strings.ReplaceAll(sandbox, ".", "-"), suffix), nil
	}
	if validation.IsDNS1123Label(o.name) != nil {
		const format = "--name %s is not a legal name; use up to 63 lower-case letters, digits and hyphens"
		return "", usageError{fmt.Errorf(format, finding.Quote(o.name))}
	}
	return o.name, nil
}

func (o *checkpointOptions) list(cmd *cobra.Command, _ []string) error {
	namespace, err := client.OpenNamespace(o.target)
	if err != nil {
		return err
	}
	checkpoints, err := namespace.Checkpoints(cmd.Context())
	if err != nil {
		return err
	}
	if o.output.format == formatJSON {
		return report.IndentedJSON(cmd.OutOrStdout(), checkpoints)
	}
	return printTables(cmd.OutOrStdout(), checkpointRows(checkpoints))
}

func checkpointRows(checkpoints []apis.Checkpoint) [][]string {
	rows := [][]string{{"NAME", "SANDBOX", "TEMPLATE", "SIZE", "TAKEN"}}
	for _, c := range checkpoints {
		rows = append(rows, []string{c.Name, c.Sandbox, c.Template, formatSize(c.Layer.Size), c.Taken.Format(time.RFC3339)})
	}
	return rows
}

// formatSize rounds a small size up, so that no checkpoint looks empty.
func formatSize(bytes int64) string {
	const kibibyte, mebibyte = 1 << 10, 1 << 20
	if bytes < mebibyte {
		return fmt.Sprintf("%.0f KiB", math.Ceil(float64(bytes)/kibibyte))
	}
	return fmt.Sprintf("%.1f MiB", float64(bytes)/mebibyte)
}

func (o *checkpointOptions) delete(cmd *cobra.Command, names []string) error {
	namespace, err := client.OpenNamespace(o.target)
	if err != nil {
		return err
	}
	var errs []error
	for _, name := range names {
		if err := namespace.DeleteCheckpoint(cmd.Context(), name); err != nil {
			errs = append(errs, err)
			continue
		}
		fmt.Fprintf(cmd.OutOrStdout(), "checkpoint %s deleted\n", finding.Quote(name))
	}
	return errors.Join(errs...)
}
