// Package engine compiles a configuration once, and then turns requests into ReplicaSets and
// findings. Every door (the plugin, admission, the pools, the HTTP API) goes through it.
package engine

import (
	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/config"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/render"
)

// Engine is a compiled configuration. It is immutable, and safe to share.
type Engine struct {
	options  Options
	catalog  *catalog.Catalog
	template *render.Template
	values   *config.Values
}

// Options are the settings that come from the environment, not from the configuration.
type Options struct {
	// DefaultTemplate and DefaultImage serve a request that names neither a template nor an image.
	DefaultTemplate, DefaultImage string
}

// OptionsFromEnv reads agent-sandbox's variables.
func OptionsFromEnv(getenv func(string) string) Options {
	return Options{DefaultTemplate: getenv("SANDBOX_DEFAULT_TEMPLATE"), DefaultImage: getenv("SANDBOX_DEFAULT_IMAGE")}
}

// Compile builds an engine. It fails only for faults that no request could get past; those of
// single templates wait for Lint, or for a request that resolves to them.
func Compile(c config.Config, options Options) (*Engine, finding.List) {
	e, findings := compile(c, options)
	if findings.Failed() {
		return nil, findings
	}
	return e, findings
}

// compile returns whichever parts compile, so that Lint can go on with them.
func compile(c config.Config, options Options) (*Engine, finding.List) {
	e := &Engine{options: options}
	var findings, problems finding.List
	e.values, findings = c.ReadValues()
	e.catalog, problems = catalog.Read(c.Templates)
	findings = append(findings, problems...)
	e.template, problems = render.Compile(c.SandboxTemplate, e.values.Data)
	return e, append(findings, problems...)
}

// Catalog returns the templates. The caller must not change them.
func (e *Engine) Catalog() *catalog.Catalog { return e.catalog }
