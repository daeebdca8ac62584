package plugin

import (
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/dryrun"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// dryRunTimeout bounds all the dry runs of one command.
const dryRunTimeout = time.Minute

// installation is a server, and the settings with which it renders sandboxes.
type installation struct {
	*client.Server
	options engine.Options
	// noNamespace says why the sandboxes' namespace is not known. A dry run in another one would prove nothing.
	noNamespace error
}

// lintForCluster lints the configuration with the settings of the cluster's server. The installation is nil only if
// a finding is an error.
func (s *settings) lintForCluster(cmd *cobra.Command) (lintedConfig, *installation, error) {
	// The ConfigMap is read before the lint, so that push takes an edit made during the lint for a conflict.
	target, findErr := s.findInstallation(cmd.Context())
	options := s.engineOptions()
	if target != nil {
		options = target.options
	}
	linted, err := s.lintConfigWith(cmd, options)
	// A mistake in the folder is reported ahead of a cluster that cannot be reached.
	if err != nil || linted.findings.Failed() {
		return linted, nil, err
	}
	return linted, target, findErr
}

func (s *settings) findInstallation(ctx context.Context) (*installation, error) {
	server, err := client.Find(ctx, s.target)
	if err != nil {
		return nil, err
	}
	found := &installation{Server: server}
	found.options, found.noNamespace = server.EngineOptions(ctx)
	if found.noNamespace != nil {
		found.options = s.engineOptions()
	}
	if os.Getenv(envNamespace) != "" {
		found.noNamespace = nil
	}
	return found, nil
}

// compile returns the engine of a ConfigMap's data, or nil if it is broken. Its findings are ignored, because a push
// is how it gets mended.
func (i *installation) compile(data map[string]string) *engine.Engine {
	cfg, _ := config.FromData(data)
	compiled, _ := engine.Compile(cfg, i.options)
	return compiled
}

// try asks the cluster whether it would run the sandboxes that differ between two engines. If old is nil, it asks
// about all of them.
func (i *installation) try(ctx context.Context, old, next *engine.Engine) finding.List {
	trials := dryrun.Changed(old, next)
	if len(trials) > 0 && i.noNamespace != nil {
		const message = "the cluster checked no template, because the sandboxes' namespace is not known: %v"
		return finding.Warnf(dryrun.RuleUnchecked, message, i.noNamespace).
			Hintf("get the right to read that Deployment, or name the namespace in %s", envNamespace).
			List()
	}
	return dryrun.Run(ctx, i.DryRun, trials, dryRunTimeout)
}
