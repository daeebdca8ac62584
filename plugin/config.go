package plugin

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"helm-sandbox/internal/cli/client"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// compileConfig reads and compiles the configuration, and prints its warnings. It is quicker than lintConfig, because
// it does not render every template.
func (s *settings) compileConfig(cmd *cobra.Command) (*engine.Engine, error) {
	return s.compileConfigWith(cmd, s.engineOptions())
}

func (s *settings) compileConfigWith(cmd *cobra.Command, options engine.Options) (*engine.Engine, error) {
	cfg, findings, err := s.readConfig(cmd)
	if err != nil {
		return nil, err
	}
	if findings.Failed() {
		return nil, findings.Err()
	}
	eng, compileFindings := engine.Compile(cfg, options)
	if err := checkFindings(cmd, append(findings, compileFindings...)); err != nil {
		return nil, err
	}
	return eng, nil
}

// lintedConfig is a configuration that has been through every check.
type lintedConfig struct {
	config   config.Config
	findings finding.List
	// engine is nil if any finding is an error.
	engine *engine.Engine
}

// lintConfig reads the configuration and checks all of it.
func (s *settings) lintConfig(cmd *cobra.Command) (lintedConfig, error) {
	return s.lintConfigWith(cmd, s.engineOptions())
}

func (s *settings) lintConfigWith(cmd *cobra.Command, options engine.Options) (lintedConfig, error) {
	cfg, findings, err := s.readConfig(cmd)
	if err != nil {
		return lintedConfig{}, err
	}
	if findings.Failed() {
		return lintedConfig{config: cfg, findings: findings}, nil
	}
	cfg.FindUnloaded()
	eng, loadFindings := engine.Load(cmd.Context(), cfg, options)
	return lintedConfig{config: cfg, findings: append(findings, loadFindings...), engine: eng}, nil
}

// readConfig reads a folder, a manifest or the cluster's ConfigMap, and then applies the flags to it.
func (s *settings) readConfig(cmd *cobra.Command) (config.Config, finding.List, error) {
	cfg, findings, err := s.readBaseConfig(cmd.Context())
	if err != nil || findings.Failed() {
		return cfg, findings, err
	}
	overrideFindings := s.applyOverrides(&cfg, cmd.InOrStdin())
	return cfg, append(findings, overrideFindings...), nil
}

func (s *settings) readBaseConfig(ctx context.Context) (config.Config, finding.List, error) {
	if s.fromCluster {
		server, err := client.Find(ctx, s.target)
		if err != nil {
			return config.Config{}, nil, err
		}
		cfg, findings := config.FromData(server.Config.Data)
		return cfg, findings, nil
	}
	path := s.configPath
	if path == "" {
		if !config.HasCatalog(".") {
			return config.Default(), nil, nil
		}
		path = "."
	}
	cfg, findings := config.Load(path)
	return cfg, findings, nil
}

// applyOverrides puts the files and values that the flags name into a configuration.
func (s *settings) applyOverrides(cfg *config.Config, stdin io.Reader) finding.List {
	var findings finding.List
	read := func(path string) document.Source {
		src, problems := readSource(path, stdin)
		findings = append(findings, problems...)
		return src
	}
	if path := s.pathOrEnv(s.templatesPath, envTemplatesFile); path != "" {
		cfg.Templates = read(path)
	}
	if path := s.pathOrEnv(s.sandboxTemplatePath, envSandboxTemplateFile); path != "" {
		cfg.SandboxTemplate = read(path)
	}
	for _, path := range s.valuesPaths {
		cfg.Values = append(cfg.Values, read(path))
	}
	for _, path := range s.policyPaths {
		policies, problems := config.ReadPolicies(path)
		cfg.AddPolicies(policies)
		findings = append(findings, problems...)
	}
	cfg.Set = s.set
	cfg.SetString = s.setString
	return findings
}

func readSource(path string, stdin io.Reader) (document.Source, finding.List) {
	if path == stdinPath {
		return config.Read(stdinName, stdin)
	}
	return config.ReadFile(path)
}
