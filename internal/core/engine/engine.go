// Package engine compiles a configuration once, and then turns requests into ReplicaSets and
// findings. Every door (the plugin, admission, the pools, the HTTP API) goes through it.
package engine

import (
	"cmp"
	"strings"
	"sync"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/policy"
	"helm-sandbox/internal/core/render"
)

// Engine is a compiled configuration. It is immutable, and safe to share.
type Engine struct {
	options  Options
	catalog  *catalog.Catalog
	template *render.Template
	values   *config.Values
	policies *policy.Set
	// team is set if the catalogue is one team's own.
	team string

	// What follows is worked out on first use, since a short run needs one entry of many.
	entries map[*catalog.Entry]compiled
	between func() map[string]finding.List
}

type compiled struct {
	findings func() finding.List
	pools    func() ([]*Pool, finding.List)
}

// Options are the settings that come from the environment, not from the configuration.
type Options struct {
	// DefaultTemplate and DefaultImage serve a request that names neither a template nor an image.
	DefaultTemplate, DefaultImage string
	// Namespace is where the pools live.
	Namespace string
	// InitImage holds sandbox-init. It is the server's own.
	InitImage string
	// BuildRegistry holds the images that teams have built.
	BuildRegistry string
}

func (o Options) initImage() string { return cmp.Or(o.InitImage, "helm-sandbox:dev") }

func (o Options) namespace() string { return cmp.Or(o.Namespace, "sandboxes") }

// OptionsFromEnv reads the options. The first two variables are agent-sandbox's.
func OptionsFromEnv(getenv func(string) string) Options {
	return Options{
		DefaultTemplate: getenv("SANDBOX_DEFAULT_TEMPLATE"), DefaultImage: getenv("SANDBOX_DEFAULT_IMAGE"),
		Namespace: getenv("SANDBOX_NAMESPACE"), InitImage: getenv("SANDBOX_INIT_IMAGE"),
	}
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
	policy.Prepare()
	e := &Engine{options: options}
	var findings, problems finding.List
	e.values, findings = c.ReadValues()
	e.catalog, problems = catalog.Read(c.Templates)
	findings = append(findings, problems...)
	e.template, problems = render.Compile(c.SandboxTemplate, e.values.Data)
	findings = append(findings, problems...)
	e.policies, problems = policy.Compile(c.Policies, e.values)
	if e.catalog != nil {
		e.index()
	}
	return e, append(findings, problems...)
}

func (e *Engine) index() {
	e.entries, e.between = make(map[*catalog.Entry]compiled, len(e.catalog.Entries)), sync.OnceValue(e.reviewCatalog)
	for _, entry := range e.catalog.Entries {
		e.entries[entry] = compiled{
			findings: sync.OnceValue(func() finding.List { return e.reviewEntry(entry) }),
			pools:    sync.OnceValues(func() ([]*Pool, finding.List) { return e.compilePools(entry) }),
		}
	}
}

// Catalog returns the templates. The caller must not change them.
func (e *Engine) Catalog() *catalog.Catalog { return e.catalog }

// built reports whether an image was built by the team whose catalogue this is. Its base had to be from
// an allowed registry, so the build registry need not be listed too.
func (e *Engine) built(image string) bool {
	return e.team != "" && e.options.BuildRegistry != "" && strings.HasPrefix(image, catalog.TeamRepository(e.options.BuildRegistry, e.team)+"templates/")
}

// MaxPoolSize returns the most idle members that one team may have.
func (e *Engine) MaxPoolSize() int { return e.policies.MaxPoolSize }

// With returns an engine whose catalogue is one entry of a team's, under the same sandbox.yaml and policies.
func (e *Engine) With(team string, entry []byte) (*Engine, finding.List) {
	c, findings := catalog.ReadBeside(document.Source{Name: "template.json", Data: entry}, e.catalog)
	if findings != nil {
		return nil, findings
	}
	if len(c.Entries) != 1 {
		return nil, finding.Errorf("wrong-type", "a team's template must be one entry").List()
	}
	derived := *e
	derived.team, derived.catalog = team, c
	derived.index()
	// Rules on the catalogue are about the shared one.
	derived.between = func() map[string]finding.List { return nil }
	return &derived, nil
}
