// Package config gathers the parts of a configuration from a folder, a ConfigMap or the defaults.
package config

import (
	_ "embed"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

var (
	//go:embed defaults/templates.json
	defaultTemplates []byte
	//go:embed defaults/sandbox.yaml
	defaultSandboxTemplate []byte
)

// Config is the unparsed parts of a configuration.
type Config struct {
	Templates, SandboxTemplate document.Source
	// Values are merged in order, and then Set and SetString are applied.
	Values         []document.Source
	Set, SetString []string
	Policies       []document.Source
}

// Default returns the embedded configuration.
func Default() Config {
	return Config{
		Templates:       document.Source{Name: "built-in/templates.json", Data: defaultTemplates},
		SandboxTemplate: document.Source{Name: "built-in/sandbox.yaml", Data: defaultSandboxTemplate},
	}
}

// FromData reads a ConfigMap's data. A part that is absent or blank is the default.
func FromData(data map[string]string) (Config, finding.List) {
	c := Default()
	var findings finding.List
	for _, key := range slices.Sorted(maps.Keys(data)) {
		findings = append(findings, c.set(key, document.Source{Name: key, Data: []byte(data[key])})...)
	}
	return c, findings
}

func (c *Config) set(key string, src document.Source) finding.List {
	switch {
	case len(src.Data) > finding.MaxConfigMapSize:
		return tooLarge().At(finding.Position{File: src.Name}).List()
	case strings.TrimSpace(string(src.Data)) == "":
	case key == apis.KeyTemplates:
		c.Templates = src
	case key == apis.KeySandboxTemplate:
		c.SandboxTemplate = src
	case key == apis.KeyValues:
		c.Values = []document.Source{src}
	case strings.HasSuffix(key, ".rego"):
		src.Key = key
		c.Policies = append(c.Policies, src)
	default:
		// Only a warning: agent-sandbox keeps other settings in the same ConfigMap.
		return finding.Warnf("unknown-key", "the ConfigMap's key %s is not used", finding.Quote(key)).At(finding.Position{File: src.Name}).
			Hintf("%s", finding.Suggest(key, []string{apis.KeyTemplates, apis.KeySandboxTemplate, apis.KeyValues})).List()
	}
	return nil
}

func tooLarge() finding.Finding {
	return finding.Errorf(finding.RuleLimit, "the configuration is larger than a ConfigMap's limit of %s", finding.FormatSize(finding.MaxConfigMapSize)).
		Hintf("replace families of templates by dynamic ones")
}

// Data returns the configuration as a ConfigMap's data, with its comments and layout.
func (c Config) Data() (map[string]string, finding.List) {
	data, size := map[string]string{}, 0
	var findings finding.List
	put := func(key string, src document.Source) {
		file, problems := document.Open(src)
		if _, taken := data[key]; taken {
			problems = append(problems, finding.Errorf("repeated-key", "two policies are named %s", key).
				At(finding.Position{File: src.Name}).Hintf("rename one"))
		}
		if findings = append(findings, problems...); problems == nil {
			data[key], size = file.Text, size+len(file.Text)
		}
	}
	put(apis.KeyTemplates, c.Templates)
	put(apis.KeySandboxTemplate, c.SandboxTemplate)
	if len(c.Values) == 1 && len(c.Set)+len(c.SetString) == 0 {
		put(apis.KeyValues, c.Values[0])
	} else if values, problems := c.ReadValues(); problems.Failed() {
		findings = append(findings, problems...)
	} else if len(values.Data) > 0 {
		put(apis.KeyValues, document.Source{Data: manifest.YAML(values.Data)})
	}
	for _, src := range c.Policies {
		put(policyKey(src), src)
	}
	if size > finding.MaxConfigMapSize {
		findings = append(findings, tooLarge().At(finding.Position{File: c.Templates.Name}))
	}
	return data, findings
}

func policyKey(src document.Source) string {
	key := src.Key
	if key == "" {
		key = filepath.Base(src.Name)
	}
	return strings.Map(func(r rune) rune {
		if manifest.IsLabelValue("a" + string(r) + "a") {
			return r
		}
		return '_'
	}, key)
}

// Revision names a ConfigMap's data by its content.
func Revision(data map[string]string) string {
	if data == nil {
		data = map[string]string{}
	}
	return manifest.Hash(data)
}
