package config

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// partKeys are a ConfigMap's keys for the parts other than custom rules.
var partKeys = []string{apis.KeyTemplates, apis.KeySandboxTemplate, apis.KeyValues}

func isPolicy(name string) bool { return strings.HasSuffix(name, apis.PolicySuffix) }

// FromData reads a ConfigMap's data. A part that is absent or blank is the default.
func FromData(data map[string]string) (Config, finding.List) {
	c := Default()
	var findings finding.List
	for _, key := range slices.Sorted(maps.Keys(data)) {
		problems := c.set(key, document.Source{Name: key, Data: []byte(data[key])})
		findings = append(findings, problems...)
	}
	return c, findings
}

// set stores the part that a ConfigMap holds under a key.
func (c *Config) set(key string, src document.Source) finding.List {
	if len(src.Data) > finding.MaxConfigMapSize {
		return tooLarge(src.Name).List()
	}
	if strings.TrimSpace(string(src.Data)) == "" {
		return nil
	}
	switch {
	case key == apis.KeyTemplates:
		c.Templates = src
	case key == apis.KeySandboxTemplate:
		c.SandboxTemplate = src
	case key == apis.KeyValues:
		c.Values = []document.Source{src}
	case isPolicy(key):
		src.Key = key
		c.Policies = append(c.Policies, src)
	default:
		// This is only a warning, because agent-sandbox keeps other settings in the same ConfigMap.
		return finding.Warnf(document.RuleUnknownKey, "the ConfigMap's key %s is not used", finding.Quote(key)).
			At(finding.Position{File: src.Name}).
			Hintf("%s", finding.Suggest(key, partKeys)).List()
	}
	return nil
}

func tooLarge(file string) finding.Finding {
	limit := finding.FormatSize(finding.MaxConfigMapSize)
	return finding.Errorf(finding.RuleLimit, "the configuration is larger than a ConfigMap's limit of %s", limit).
		At(finding.Position{File: file}).
		Hintf("replace families of templates by dynamic ones")
}

// Data returns the configuration as a ConfigMap's data, with its comments and layout.
func (c Config) Data() (map[string]string, finding.List) {
	b := dataBuilder{data: map[string]string{}}
	b.put(apis.KeyTemplates, c.Templates)
	b.put(apis.KeySandboxTemplate, c.SandboxTemplate)
	b.putValues(c)
	for _, src := range c.Policies {
		b.put(policyKey(src), src)
	}
	if b.size > finding.MaxConfigMapSize {
		b.findings = append(b.findings, tooLarge(c.Templates.Name))
	}
	return b.data, b.findings
}

// dataBuilder collects a ConfigMap's data.
type dataBuilder struct {
	data     map[string]string
	size     int
	findings finding.List
}

func (b *dataBuilder) put(key string, src document.Source) {
	file, problems := document.Open(src)
	if _, taken := b.data[key]; taken {
		problems = append(problems, finding.Errorf(document.RuleRepeatedKey, "two policies are named %s", key).
			At(finding.Position{File: src.Name}).Hintf("rename one"))
	}
	if problems != nil {
		b.findings = append(b.findings, problems...)
		return
	}
	b.data[key] = file.Text
	b.size += len(file.Text)
}

// putValues stores a single values file as it was written. Several files, or flags, must be merged first.
func (b *dataBuilder) putValues(c Config) {
	hasFlags := len(c.Set) > 0 || len(c.SetString) > 0
	if len(c.Values) == 1 && !hasFlags {
		b.put(apis.KeyValues, c.Values[0])
		return
	}
	values, problems := c.ReadValues()
	if problems.Failed() {
		b.findings = append(b.findings, problems...)
		return
	}
	if len(values.Data) > 0 {
		b.put(apis.KeyValues, document.Source{Data: manifest.YAML(values.Data)})
	}
}

// policyKey returns a legal ConfigMap key for a file of custom rules.
func policyKey(src document.Source) string {
	return strings.Map(toKeyRune, cmp.Or(src.Key, filepath.Base(src.Name)))
}

func toKeyRune(r rune) rune {
	// A key may hold the same characters as the middle of a label's value.
	if manifest.IsLabelValue("a" + string(r) + "a") {
		return r
	}
	return '_'
}

// Revision names a ConfigMap's data by its content.
func Revision(data map[string]string) string {
	if data == nil {
		data = map[string]string{}
	}
	return manifest.Hash(data)
}
