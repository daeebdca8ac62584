package plugin

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// settings are the flags that say where the configuration and the cluster are.
type settings struct {
	config, templates, sandboxTemplate string
	values, set, setString, policies   []string
	cluster                            bool
	target                             client.Target
}

// addClusterFlags adds the flags that Helm keeps for itself and passes on as variables.
func (s *settings) addClusterFlags(cmd *cobra.Command) {
	flags := cmd.PersistentFlags()
	flags.StringVarP(&s.target.Namespace, "namespace", "n", os.Getenv("HELM_NAMESPACE"), "namespace of the sandbox, or of the server's ConfigMap")
	flags.StringVar(&s.target.Context, "kube-context", os.Getenv("HELM_KUBECONTEXT"), "kubeconfig context to use")
	flags.StringVar(&s.target.Kubeconfig, "kubeconfig", "", "path to the kubeconfig file")
}

func (s *settings) addConfigFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&s.config, "config", "", "a configuration folder or ConfigMap manifest (default: this folder, if it holds a catalogue)")
	flags.BoolVar(&s.cluster, "cluster", false, "read the configuration from the cluster's ConfigMap")
	flags.StringVar(&s.templates, "templates", "", "the catalogue (or SANDBOX_TEMPLATES_CONFIG_FILE)")
	flags.StringVar(&s.sandboxTemplate, "sandbox-template", "", "the sandbox.yaml (or SANDBOX_TEMPLATE_FILE)")
	flags.StringSliceVarP(&s.values, "values", "f", nil, "a values file; may be repeated")
	flags.StringArrayVar(&s.set, "set", nil, "set a value, as in Helm: key=value")
	flags.StringArrayVar(&s.setString, "set-string", nil, "set a value as text")
	flags.StringArrayVar(&s.policies, "policy", nil, "a Rego file, or a folder of them; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("config", "cluster")
}

func (s *settings) namespace() string {
	return cmp.Or(s.target.Namespace, os.Getenv("SANDBOX_NAMESPACE"), "default")
}

// options places the pools where the request is, unless the environment says where they are.
func (s *settings) options() engine.Options {
	options := engine.OptionsFromEnv(os.Getenv)
	options.Namespace = cmp.Or(options.Namespace, s.namespace())
	return options
}

// read gathers the configuration: a folder, a manifest or the cluster, and then the flags over it.
func (s *settings) read(cmd *cobra.Command) (config.Config, finding.List, error) {
	c, findings, err := s.readBase(cmd)
	if err != nil || findings.Failed() {
		return c, findings, err
	}
	file := func(path string) document.Source {
		src, problems := config.ReadFile(path)
		if path == "-" {
			src, problems = config.Read("stdin", cmd.InOrStdin())
		}
		findings = append(findings, problems...)
		return src
	}
	templates, sandboxTemplate := s.templates, s.sandboxTemplate
	// A variable is a standing default, and gives way to a configuration named in the call.
	if s.config == "" && !s.cluster {
		templates = cmp.Or(templates, os.Getenv("SANDBOX_TEMPLATES_CONFIG_FILE"))
		sandboxTemplate = cmp.Or(sandboxTemplate, os.Getenv("SANDBOX_TEMPLATE_FILE"))
	}
	if templates != "" {
		c.Templates = file(templates)
	}
	if sandboxTemplate != "" {
		c.SandboxTemplate = file(sandboxTemplate)
	}
	for _, path := range s.values {
		c.Values = append(c.Values, file(path))
	}
	for _, path := range s.policies {
		policies, problems := config.ReadPolicies(path)
		c.AddPolicies(policies)
		findings = append(findings, problems...)
	}
	c.Set, c.SetString = s.set, s.setString
	return c, findings, nil
}

func (s *settings) readBase(cmd *cobra.Command) (c config.Config, findings finding.List, err error) {
	switch {
	case s.cluster:
		return s.readCluster(cmd)
	case s.config != "":
		c, findings = config.Load(s.config)
	case config.HasCatalog("."):
		c, findings = config.Load(".")
	default:
		c = config.Default()
	}
	return c, findings, nil
}

func (s *settings) readCluster(cmd *cobra.Command) (config.Config, finding.List, error) {
	server, err := client.Find(cmd.Context(), s.target)
	if err != nil {
		return config.Config{}, nil, err
	}
	c, findings := config.FromData(server.Config.Data)
	return c, findings, nil
}

func (s *settings) engine(cmd *cobra.Command) (*engine.Engine, error) {
	c, findings, err := s.read(cmd)
	if err = cmp.Or(err, findings.Err()); err != nil {
		return nil, err
	}
	e, problems := engine.Compile(c, s.options())
	return e, show(cmd, append(findings, problems...))
}

// completeTemplates offers the catalogue's names.
func (s *settings) completeTemplates(cmd *cobra.Command, args []string, _ string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	if e, err := s.engine(cmd); err == nil && len(args) == 0 {
		for _, entry := range e.Catalog().Entries {
			if !entry.Dynamic() {
				names = append(names, cobra.CompletionWithDesc(entry.Name, oneLine(entry.Description)))
			}
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
