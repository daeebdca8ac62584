// Package engine turns requests into ReplicaSets and findings, under a configuration that it compiles once.
//
// The plugin, the webhook, the pools and the HTTP API all use it, so they give the same answer to the same request.
// A request is first drafted (draft.go), then admitted (admit.go), and then planned to start warm or cold (start.go).
package engine

import (
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/team"
)

// Engine is a compiled configuration. It is immutable, and safe to share.
type Engine struct {
	options  Options
	catalog  *catalog.Catalog
	template *render.Template
	values   *config.Values
	policies *policy.Set
	teams    *team.Table
	// teamFindings are about the teams' settings. No request fails for them, so only a full check reports them.
	teamFindings finding.List
	// team is set if the catalogue is one team's own.
	team string
	// fromBuild and forOtherTeam are set by the methods of those names.
	fromBuild    bool
	forOtherTeam bool
	// checkpoint is set by WithCheckpoint.
	checkpoint *Checkpoint

	// The fields below are worked out on first use, since a short run uses one entry of many.
	entries map[*catalog.Entry]lazyEntry
	// catalogFindings returns the conflicts between entries, by the name of the entry at fault.
	catalogFindings func() map[string]finding.List
	// offeredImages returns the teams' images that the configuration names, and so lets everyone run.
	offeredImages func() []catalog.BuiltImage
}

// lazyEntry holds what is worked out once for a catalogue entry.
type lazyEntry struct {
	findings func() finding.List
	pools    func() ([]*Pool, finding.List)
}

// Compile builds an engine. It fails only for errors that would fail every request. An error in one template is
// reported by Lint, or to a request for that template.
func Compile(c config.Config, options Options) (*Engine, finding.List) {
	e, findings := compile(c, options)
	if findings.Failed() {
		return nil, findings
	}
	return e, findings
}

// compile returns whichever parts compile, so that linting can go on with them.
func compile(c config.Config, options Options) (*Engine, finding.List) {
	policy.Prepare()
	values, valuesFindings := c.ReadValues()
	templates, catalogFindings := catalog.Read(c.Templates)
	template, templateFindings := render.Compile(c.SandboxTemplate, values.Data)
	policies, policyFindings := policy.Compile(c.Policies, values)

	e := &Engine{
		options:  options,
		catalog:  templates,
		template: template,
		values:   values,
		policies: policies,
	}
	teams, teamFindings := e.readTeams()
	e.teams = teams
	e.teamFindings = teamFindings
	e.offeredImages = e.findOfferedImages(c)
	if e.catalog != nil {
		e.index()
	}
	return e, slices.Concat(valuesFindings, catalogFindings, templateFindings, policyFindings)
}

// index sets up the lazy fields for the engine's catalogue.
func (e *Engine) index() {
	conflicts := finding.RememberWith(func() (map[string]finding.List, finding.List) {
		byName := e.checkCatalog()
		return byName, byName[""] // A time-out is about no one entry.
	})
	e.catalogFindings = func() map[string]finding.List {
		byName, _ := conflicts()
		return byName
	}
	e.entries = make(map[*catalog.Entry]lazyEntry, len(e.catalog.Entries))
	for _, entry := range e.catalog.Entries {
		e.entries[entry] = lazyEntry{
			findings: finding.Remember(func() finding.List { return e.checkEntry(entry) }),
			pools:    finding.RememberWith(func() ([]*Pool, finding.List) { return e.compilePools(entry) }),
		}
	}
}

// Catalog returns the templates. The caller must not change them.
func (e *Engine) Catalog() *catalog.Catalog { return e.catalog }

// MaxPoolSize returns the maximum number of members that one team may have.
func (e *Engine) MaxPoolSize() int { return e.policies.MaxPoolSize }

// With returns an engine whose catalogue is one template of a team's, under the same sandbox.yaml and policies.
func (e *Engine) With(team string, entry []byte) (*Engine, finding.List) {
	source := document.Source{Name: apis.KeyTeamTemplate, Data: entry}
	templates, findings := catalog.ReadBeside(source, e.catalog)
	if findings != nil {
		return nil, findings
	}
	if len(templates.Entries) != 1 {
		return nil, finding.Errorf("wrong-type", "a team's template must be one entry").List()
	}
	derived := *e
	derived.team = team
	derived.catalog = templates
	derived.indexAsTeams()
	return &derived, nil
}

// indexAsTeams is index for a team's catalogue. The rules on the catalogue apply only to the shared one.
func (e *Engine) indexAsTeams() {
	e.index()
	e.catalogFindings = func() map[string]finding.List { return nil }
}

// builtByTeam reports whether an image was built by the team whose catalogue this is. Its base had to come from an
// allowed registry, so the build registry does not have to be listed too.
func (e *Engine) builtByTeam(image string) bool {
	if e.team == "" || e.options.BuildRegistry == "" {
		return false
	}
	built, err := manifest.ParseImage(catalog.TeamRepository(e.options.BuildRegistry, e.team) + "templates")
	return err == nil && strings.HasPrefix(manifest.CanonicalImage(image), built.Name+"/")
}
