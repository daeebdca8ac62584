package plugin

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/finding"
)

// watchInterval is how often --watch reads the status.
const watchInterval = 500 * time.Millisecond

type statusOptions struct {
	*settings
	watch  bool
	check  bool
	output outputFlag
}

// statusView is one reading of the server or of a sandbox.
type statusView struct {
	// json is what -o json prints. It is encoded already, so that two readings can be compared.
	json     json.RawMessage
	tables   [][][]string
	problems []client.Problem
}

func newStatusCommand(s *settings) *cobra.Command {
	o := &statusOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "status [SANDBOX]",
		Short: "Show the revision in force, each pool's level, each team's use, and any problem",
		Long: `Show the revision in force, each pool's level, each team's use, and any problem with its next step.
Given a sandbox, as NAME or NAMESPACE/NAME, show why it is not ready, and why it started warm or cold.`,
		Example: `  helm sandbox status
  helm sandbox status --watch -o json`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              o.run,
	}
	cmd.Flags().BoolVarP(&o.watch, "watch", "w", false, "print it again at each change; in JSON, one line each")
	cmd.Flags().BoolVar(&o.check, "check", false, "exit with 1 if anything is wrong")
	cmd.MarkFlagsMutuallyExclusive("watch", "check")
	o.output.addTo(cmd, formatTable, formatJSON)
	return cmd
}

// statusReader reads the same status each time it is called.
type statusReader func(context.Context) (statusView, error)

func (o *statusOptions) run(cmd *cobra.Command, args []string) error {
	read, err := o.open(cmd.Context(), args)
	if err != nil {
		return err
	}
	var previous statusView
	for {
		view, err := read(cmd.Context())
		if err != nil {
			return err
		}
		if !bytes.Equal(view.json, previous.json) {
			if err := o.print(cmd.OutOrStdout(), view); err != nil {
				return err
			}
		}
		if o.check && len(view.problems) > 0 {
			return errReported
		}
		if !o.watch {
			return nil
		}
		previous = view
		time.Sleep(watchInterval)
	}
}

func (o *statusOptions) open(ctx context.Context, args []string) (statusReader, error) {
	if len(args) > 0 {
		return o.openSandbox(args[0])
	}
	server, err := client.Find(ctx, o.target)
	return func(ctx context.Context) (statusView, error) {
		status, err := server.Status(ctx)
		return viewOfServer(status), err
	}, err
}

func (o *statusOptions) openSandbox(argument string) (statusReader, error) {
	target := o.target
	name := replicaSetName(argument)
	if namespace, rest, hasNamespace := strings.Cut(name, "/"); hasNamespace {
		target.Namespace, name = namespace, rest
	}
	if validation.IsDNS1123Subdomain(name) != nil {
		return nil, usageError{fmt.Errorf("%s is not a sandbox's NAME or NAMESPACE/NAME", finding.Quote(argument))}
	}
	namespace, err := client.OpenNamespace(target)
	return func(ctx context.Context) (statusView, error) {
		status, err := namespace.Sandbox(ctx, name)
		return viewOfSandbox(status), err
	}, err
}

func (o *statusOptions) print(w io.Writer, view statusView) error {
	switch {
	case o.output.format == formatTable:
		if o.watch {
			last := len(view.tables) - 1
			view.tables[last] = append(view.tables[last], nil) // An empty line separates one status from the next.
		}
		return printTables(w, view.tables...)
	case o.watch:
		_, err := fmt.Fprintf(w, "%s\n", view.json)
		return err
	}
	return report.IndentedJSON(w, view.json)
}
