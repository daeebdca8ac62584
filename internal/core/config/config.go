// Package config gathers the parts of a configuration from a folder, a ConfigMap or the defaults.
package config

import (
	"bytes"
	_ "embed"
	"slices"

	"helm-sandbox/internal/core/document"
)

var (
	//go:embed defaults/templates.json
	defaultTemplates []byte
	//go:embed defaults/sandbox.yaml
	defaultSandboxTemplate []byte
)

// Config is the unparsed parts of a configuration.
type Config struct {
	Templates       document.Source
	SandboxTemplate document.Source
	// Values are merged in order, and then Set and SetString are applied.
	Values    []document.Source
	Set       []string
	SetString []string
	// Policies are the custom rules.
	Policies []document.Source
	// Folder is set if the configuration was read from one.
	Folder string
	// Unloaded are the paths of the Rego files in and below Folder that are not among Policies.
	Unloaded []string
}

// Default returns the embedded configuration.
func Default() Config {
	return Config{
		Templates:       document.Source{Name: "built-in/templates.json", Data: defaultTemplates},
		SandboxTemplate: document.Source{Name: "built-in/sandbox.yaml", Data: defaultSandboxTemplate},
	}
}

// AddPolicies adds the files whose content the configuration does not have already.
func (c *Config) AddPolicies(sources []document.Source) {
	for _, src := range sources {
		if !c.hasPolicy(src) {
			c.Policies = append(c.Policies, src)
		}
	}
}

func (c *Config) hasPolicy(src document.Source) bool {
	return slices.ContainsFunc(c.Policies, func(other document.Source) bool { return bytes.Equal(other.Data, src.Data) })
}
