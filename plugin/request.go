package plugin

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// requestFlags are the flags that describe one sandbox.
type requestFlags struct {
	request       sandbox.Request
	env, metadata []string
}

func addRequestFlags(cmd *cobra.Command) *requestFlags {
	f := &requestFlags{}
	r, flags := &f.request, cmd.Flags()
	flags.StringVar(&r.Name, "name", "", "the sandbox's name; makes the output reproducible")
	flags.StringVar(&r.ID, "id", "", "the sandbox's ID, 32 hex digits")
	flags.StringVar(&r.User, "user", "", "whose sandbox it is")
	flags.StringVar(&r.Image, "image", "", "the container image, in place of the template's")
	flags.StringVar(&r.Cmd, "cmd", "", "the program to run")
	flags.StringArrayVar(&r.Args, "arg", nil, "an argument; may be repeated")
	flags.StringArrayVar(&f.env, "env", nil, "an environment variable, `KEY=VALUE`; may be repeated")
	flags.StringArrayVar(&f.metadata, "metadata", nil, "metadata for sandbox.yaml, `KEY=VALUE`; may be repeated")
	flags.StringVar(&r.Port, "port", "", "the port that the sandbox serves on")
	flags.StringVar(&r.Resources.CPU, "cpu", "", "the CPU request")
	flags.StringVar(&r.Resources.Memory, "memory", "", "the memory request")
	flags.StringVar(&r.Resources.CPULimit, "cpu-limit", "", "the CPU limit")
	flags.StringVar(&r.Resources.MemoryLimit, "memory-limit", "", "the memory limit")
	flags.StringVar(&r.Timeout, "timeout", "", "how long the sandbox lives: seconds, or a duration such as 30m")
	flags.BoolVar(&r.Pool, "pool", false, "as an idle member of the template's pool")
	return f
}

// render returns the sandbox that the flags ask for, once the policies have passed it.
func (f *requestFlags) render(cmd *cobra.Command, s *settings, args []string) (*engine.Engine, *engine.Draft, error) {
	request, err := f.build(s, args)
	if err != nil {
		return nil, nil, err
	}
	e, err := s.engine(cmd)
	if err != nil {
		return nil, nil, err
	}
	d, findings := e.Render(request, engine.User{Username: request.User})
	return e, d, show(cmd, findings)
}

func (f *requestFlags) build(s *settings, args []string) (r sandbox.Request, err error) {
	r = f.request
	r.Prefix, r.Namespace = "--", s.namespace()
	if len(args) > 0 {
		r.Template = args[0]
	}
	if r.Env, err = parsePairs("--env", f.env); err != nil {
		return r, err
	}
	r.Metadata, err = parsePairs("--metadata", f.metadata)
	return r, err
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
