package plugin

import (
	"cmp"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// The environment variables that give the defaults of --templates and --sandbox-template.
const (
	envTemplatesFile       = "SANDBOX_TEMPLATES_CONFIG_FILE"
	envSandboxTemplateFile = "SANDBOX_TEMPLATE_FILE"
)

// envNamespace is the variable that names the namespace in which the server keeps its sandboxes.
const envNamespace = "SANDBOX_NAMESPACE"

// settings are the flags that say where the configuration and the cluster are. All commands share them.
type settings struct {
	configPath          string
	fromCluster         bool
	templatesPath       string
	sandboxTemplatePath string
	valuesPaths         []string
	policyPaths         []string
	set                 []string
	setString           []string
	target              client.Target
}

// addClusterFlags adds the flags that Helm keeps for itself and passes on as environment variables.
func (s *settings) addClusterFlags(cmd *cobra.Command) {
	flags := cmd.PersistentFlags()
	flags.StringVarP(&s.target.Namespace, "namespace", "n", os.Getenv("HELM_NAMESPACE"),
		"namespace of the sandbox, or of the server's ConfigMap")
	flags.StringVar(&s.target.Context, "kube-context", os.Getenv("HELM_KUBECONTEXT"), "kubeconfig context to use")
	flags.StringVar(&s.target.Kubeconfig, "kubeconfig", "", "path to the kubeconfig file")
}

// addConfigFlags adds the flags of a command that reads a configuration.
func (s *settings) addConfigFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&s.configPath, "config", "",
		"a configuration folder or ConfigMap manifest (default: this folder, if it holds a catalogue)")
	flags.BoolVar(&s.fromCluster, "cluster", false, "read the configuration from the cluster's ConfigMap")
	flags.StringVar(&s.templatesPath, "templates", "", "the catalogue (or "+envTemplatesFile+")")
	flags.StringVar(&s.sandboxTemplatePath, "sandbox-template", "", "the sandbox.yaml (or "+envSandboxTemplateFile+")")
	flags.StringSliceVarP(&s.valuesPaths, "values", "f", nil, "a values file; may be repeated")
	flags.StringArrayVar(&s.set, "set", nil, "set a value, as in Helm: key=value")
	flags.StringArrayVar(&s.setString, "set-string", nil, "set a value as text")
	flags.StringArrayVar(&s.policyPaths, "policy", nil, "a Rego file, or a folder of them; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("config", "cluster")
}

// namesConfig reports whether the command line says which configuration to read.
func (s *settings) namesConfig() bool {
	return s.configPath != "" || s.fromCluster
}

// useFolderArgument treats a command's optional argument as the value of --config.
func (s *settings) useFolderArgument(args []string) error {
	if len(args) == 0 {
		return nil
	}
	if s.namesConfig() {
		return usageError{fmt.Errorf("give the folder %s, or else --config or --cluster", finding.Quote(args[0]))}
	}
	s.configPath = cmp.Or(args[0], ".")
	return nil
}

// pathOrEnv returns a flag's path, or else the one in an environment variable. The variable is only a default, so it
// is ignored when the command line names a configuration.
func (s *settings) pathOrEnv(path, variable string) string {
	if path != "" || s.namesConfig() {
		return path
	}
	return os.Getenv(variable)
}

// namespace returns the namespace of the sandbox.
func (s *settings) namespace() string {
	return cmp.Or(s.target.Namespace, os.Getenv(envNamespace), "default")
}

// engineOptions places the pools in the sandbox's namespace, unless the environment says where they are.
func (s *settings) engineOptions() engine.Options {
	options := engine.OptionsFromEnv(os.Getenv)
	options.AssumedNamespace = s.namespace()
	return options
}
