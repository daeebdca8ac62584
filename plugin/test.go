package plugin

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/configtest"
	"helm-sandbox/internal/cli/report"
)

type testOptions struct {
	*settings
	filter string
	update bool
	output outputFlag
}

func newTestCommand(s *settings) *cobra.Command {
	o := &testOptions{settings: s}
	cmd := &cobra.Command{
		Use:   "test [DIR]",
		Short: "Run the cases in a configuration's tests folder",
		Long: `Run the cases in tests/*.yaml, offline. A case gives a request or a stub, and says what must come of it:
fields of the ReplicaSet, a warm or cold start, the rules that deny or warn, or a snapshot.
The report also lists the custom rules that no case triggered.`,
		Example: `  helm sandbox test examples/ci-gate

  # Some of the cases, as a report for CI
  helm sandbox test examples/ci-gate --run secrets -o junit`,
		Args: cobra.MaximumNArgs(1),
		RunE: o.run,
	}
	o.addConfigFlags(cmd)
	cmd.Flags().StringVar(&o.filter, "run", "", "run only the cases whose names match this regular expression")
	cmd.Flags().BoolVar(&o.update, "update", false, "rewrite the snapshots that are missing or differ")
	o.output.addTo(cmd, formatText, formatJSON, formatJUnit)
	return cmd
}

func (o *testOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.useFolderArgument(args); err != nil {
		return err
	}
	filter, err := regexp.Compile(o.filter)
	if err != nil {
		return usageError{fmt.Errorf("--run takes a regular expression: %w", err)}
	}
	o.ignoreContextNamespace(cmd.ErrOrStderr())
	eng, err := o.compileConfig(cmd)
	if err != nil {
		return err
	}
	suite, findings := configtest.Load(o.testsFolder())
	if findings.Failed() {
		return findings.Err()
	}
	tests, err := suite.Run(eng, configtest.Options{Namespace: o.namespace(), Filter: filter, Update: o.update})
	if err != nil {
		return err
	}
	if err := printTests(cmd.OutOrStdout(), o.output.format, tests); err != nil {
		return err
	}
	if tests.Failed > 0 {
		return errReported
	}
	return nil
}

// ignoreContextNamespace keeps results the same on every machine. Helm passes on the namespace of the kubeconfig's
// context just as it passes on -n, so neither can count. With --cluster, the namespace is needed to find the server.
func (o *testOptions) ignoreContextNamespace(stderr io.Writer) {
	if o.fromCluster {
		return
	}
	given := cmp.Or(o.target.Namespace, "default")
	o.target.Namespace = ""
	if given != "default" && given != o.namespace() {
		const note = "note: the cases run in the namespace %s, not %s; set SANDBOX_NAMESPACE to change that\n"
		fmt.Fprintf(stderr, note, o.namespace(), given)
	}
}

// testsFolder returns the folder of test files: in the configuration's folder, or beside its ConfigMap manifest.
func (o *testOptions) testsFolder() string {
	dir := o.configPath
	info, err := os.Stat(dir)
	if err == nil && !info.IsDir() {
		dir = filepath.Dir(dir)
	}
	return filepath.Join(dir, configtest.Folder)
}

func printTests(w io.Writer, format string, tests *configtest.Report) error {
	switch format {
	case formatJSON:
		return report.IndentedJSON(w, tests)
	case formatJUnit:
		return report.TestsJUnit(w, tests)
	default:
		return report.TestsText(w, tests)
	}
}
