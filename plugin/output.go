package plugin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// The formats that the commands offer with --output.
const (
	formatText   = "text"
	formatTable  = "table"
	formatJSON   = "json"
	formatYAML   = "yaml"
	formatSARIF  = "sarif"
	formatJUnit  = "junit"
	formatGitHub = "github"
)

// outputFlag is the value of --output, which takes one of a command's formats.
type outputFlag struct {
	format  string
	allowed []string
}

// addTo adds the flag to a command. The first format is the default.
func (f *outputFlag) addTo(cmd *cobra.Command, formats ...string) {
	f.format = formats[0]
	f.allowed = formats
	cmd.Flags().VarP(f, "output", "o", "output format: "+strings.Join(formats, ", "))
	complete := cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp)
	_ = cmd.RegisterFlagCompletionFunc("output", complete) // It fails only for a flag that does not exist.
}

func (f *outputFlag) String() string { return f.format }

func (f *outputFlag) Type() string { return "format" }

func (f *outputFlag) Set(format string) error {
	if !slices.Contains(f.allowed, format) {
		return fmt.Errorf("use one of %s", strings.Join(f.allowed, ", "))
	}
	f.format = format
	return nil
}
