package plugin

import (
	"io"
	"iter"
	"os"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/expand"
	"helm-sandbox/internal/cli/report"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/stub"
)

func newExpand(s *settings) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "expand [FILE...]",
		Short: "Expand and check the stubs in a manifest stream, as the webhook would",
		Long: `Expand and check the stubs in a manifest stream, as the webhook would. Other documents pass
through unchanged. Without a file, or with -, it reads stdin. If any stub is refused, nothing is printed.`,
		Example: `  helm sandbox expand examples/stub.yaml

  # As a given user would get it, in a List
  helm sandbox expand examples/stub.yaml --user ann@example.com -o json`,
	}
	s.addConfigFlags(cmd)
	var caller stub.Caller
	cmd.Flags().StringVar(&caller.User.Username, "user", "", "who sends the stubs")
	cmd.Flags().StringArrayVar(&caller.User.Groups, "group", nil, "a group of that user, for the policies; may be repeated")
	output := outputFlag(cmd, "yaml", "json")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		e, err := s.engine(cmd)
		if err != nil {
			return err
		}
		caller.Namespace = s.namespace()
		x := expand.Expander{Engine: e, Caller: caller, JSON: output.value == "json", SetNamespace: s.target.Namespace != ""}
		ok, err := x.Run(documents(cmd.InOrStdin(), files), cmd.OutOrStdout(), report.Once(cmd.ErrOrStderr()))
		if err == nil && !ok {
			return errReported
		}
		return err
	}
	return cmd
}

func documents(stdin io.Reader, files []string) iter.Seq2[document.Source, error] {
	if len(files) == 0 {
		files = []string{"-"}
	}
	return func(yield func(document.Source, error) bool) {
		for _, name := range files {
			if !yieldFile(stdin, name, yield) {
				return
			}
		}
	}
}

func yieldFile(r io.Reader, name string, yield func(document.Source, error) bool) bool {
	if name == "-" {
		name = "stdin"
	} else {
		file, err := os.Open(name)
		if err != nil {
			return yield(document.Source{Name: name}, err)
		}
		defer file.Close()
		r = file
	}
	for src, err := range document.Split(name, r) {
		if !yield(src, err) {
			return false
		}
	}
	return true
}
