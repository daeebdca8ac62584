package plugin

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// requestOptions are what render and explain share: a configuration, and the flags that describe one sandbox.
type requestOptions struct {
	*settings
	request  sandbox.Request
	env      []string
	metadata []string
}

func (o *requestOptions) addRequestFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	r := &o.request
	flags.StringVar(&r.Name, "name", "", "the sandbox's name; makes the output reproducible")
	flags.StringVar(&r.ID, "id", "", "the sandbox's ID, 32 hex digits")
	flags.StringVar(&r.User, "user", "", "whose sandbox it is")
	flags.StringVar(&r.Image, "image", "", "the container image, in place of the template's")
	flags.StringVar(&r.Cmd, "cmd", "", "the program to run")
	flags.StringArrayVar(&r.Args, "arg", nil, "an argument; may be repeated")
	flags.StringArrayVar(&o.env, "env", nil, "an environment variable, `KEY=VALUE`; may be repeated")
	flags.StringArrayVar(&o.metadata, "metadata", nil, "metadata for sandbox.yaml, `KEY=VALUE`; may be repeated")
	flags.StringVar(&r.Port, "port", "", "the port that the sandbox serves on")
	flags.StringVar(&r.Resources.CPU, "cpu", "", "the CPU request")
	flags.StringVar(&r.Resources.Memory, "memory", "", "the memory request")
	flags.StringVar(&r.Resources.CPULimit, "cpu-limit", "", "the CPU limit")
	flags.StringVar(&r.Resources.MemoryLimit, "memory-limit", "", "the memory limit")
	flags.StringVar(&r.Timeout, "timeout", "", "how long the sandbox lives: seconds, or a duration such as 30m")
	flags.StringVar((*string)(&r.Envd), "envd", "", "what serves commands and files: builtin, external or none")
	flags.BoolVar(&r.Pool, "pool", false, "as an idle member of the template's pool")
}

// renderRequest returns the sandbox that the flags ask for, once the policies have passed it.
func (o *requestOptions) renderRequest(
	cmd *cobra.Command, args []string, options engine.Options,
) (*engine.Engine, *engine.Draft, error) {
	request, err := o.buildRequest(args)
	if err != nil {
		return nil, nil, err
	}
	eng, err := o.compileConfigWith(cmd, options)
	if err != nil {
		return nil, nil, err
	}
	draft, findings := eng.RenderOffline(request, engine.User{Username: request.User})
	if err := checkFindings(cmd, findings); err != nil {
		return nil, nil, err
	}
	return eng, draft, nil
}

func (o *requestOptions) buildRequest(args []string) (sandbox.Request, error) {
	env, err := parsePairs("--env", o.env)
	if err != nil {
		return sandbox.Request{}, err
	}
	metadata, err := parsePairs("--metadata", o.metadata)
	if err != nil {
		return sandbox.Request{}, err
	}
	request := o.request
	request.Prefix = "--" // Findings then name a field as its flag.
	request.Namespace = o.namespace()
	request.Env = env
	request.Metadata = metadata
	if len(args) > 0 {
		request.Template = args[0]
	}
	return request, nil
}

func parsePairs(flag string, pairs []string) (map[string]string, error) {
	parsed := make(map[string]string, len(pairs))
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return nil, usageError{fmt.Errorf("%s takes KEY=VALUE, not %s", flag, finding.Quote(pair))}
		}
		parsed[key] = value
	}
	return parsed, nil
}

// completeTemplates offers the names of the catalogue's static templates to the shell.
func (o *requestOptions) completeTemplates(
	cmd *cobra.Command, args []string, _ string,
) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	eng, err := o.compileConfig(cmd)
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	var names []cobra.Completion
	for _, entry := range eng.Catalog().Entries {
		if !entry.Dynamic() {
			names = append(names, cobra.CompletionWithDesc(entry.Name, oneLine(entry.Description)))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
