package engine

import (
	"net/url"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Pool is a set of identical members: a template's own pool, or one of its subsets.
type Pool struct {
	// Key names the pool among all: "python", "python/cheap", or "blue:python" for a team's template. Outside the
	// default namespace, it is "python@team-blue" or "python@team-blue/cheap".
	Key    string
	Team   string
	Subset string
	// Namespace is where the members live, and the only one that they serve.
	Namespace string
	MinIdle   int
	MaxIdle   int
	// Revision changes when the rendered member does, and only then.
	Revision string
	Entry    *catalog.Entry

	// The three drafts below are shared, so callers must not change them.

	// Sample is a member with SampleID.
	Sample *Draft
	// Plain is the sandbox that a request with that ID and no overrides gives.
	Plain *Draft
	// Warmed is Plain with the warm-up's command and port.
	Warmed *Draft

	engine *Engine
	own    *Pool
	// patchPath is where the entry holds a subset's patch. It is nil for the template's own pool.
	patchPath finding.Path
}

// Engine returns the engine that the pool belongs to.
func (p *Pool) Engine() *Engine { return p.engine }

// Own returns the unpatched pool of the same template and namespace.
func (p *Pool) Own() *Pool { return p.own }

// Member renders one member.
func (p *Pool) Member(id string) (*Draft, finding.List) {
	d, findings := p.engine.draft(resolved{
		request:  sandbox.Request{Namespace: p.Namespace, ID: id, Template: p.Entry.Name, Pool: true},
		match:    catalog.Match{Entry: p.Entry, Image: p.Entry.Image},
		template: p.Entry.Template,
	})
	if d == nil || p.patchPath == nil {
		return d, findings
	}
	if findings := d.applyPatch(p.Entry, p.patchPath); findings != nil {
		return nil, findings
	}
	p.engine.addNetworkLabel(d)
	p.engine.addFence(d)
	return d, nil
}

// Pools returns an entry's pools, namespace by namespace, in the order in which they are used: its own, then its
// subsets.
func (e *Engine) Pools(entry *catalog.Entry) []*Pool {
	if entry == nil {
		return nil
	}
	pools, _ := e.entries[entry].pools() // Lint reports the findings.
	return pools
}

// PoolsOrErrors is Pools, with the errors that keep the members from being rendered.
func (e *Engine) PoolsOrErrors(entry *catalog.Entry) ([]*Pool, finding.List) {
	pools, findings := e.entries[entry].pools()
	return pools, findings.Only(finding.Error)
}

// Key names an entry among those of all teams.
func (e *Engine) Key(entry *catalog.Entry) string {
	if e.team == "" {
		return url.QueryEscape(entry.Name)
	}
	return TeamKey(e.team, entry.Name)
}

// TeamKey is Key for a team's template.
func TeamKey(team, name string) string { return url.QueryEscape(team) + ":" + url.QueryEscape(name) }

// TemplateKeyOf returns the Key of the template that a pool belongs to.
func TemplateKeyOf(poolKey string) string {
	if end := strings.IndexAny(poolKey, "/@"); end >= 0 {
		return poolKey[:end]
	}
	return poolKey
}

func (e *Engine) compilePools(entry *catalog.Entry) ([]*Pool, finding.List) {
	if entry.Pool.Capacity() == 0 || entry.Dynamic() {
		return nil, nil
	}
	errs := e.EntryErrors(entry)
	if errs.TimedOut() {
		return nil, errs // This has the pools tried again.
	}
	if errs != nil {
		return nil, nil
	}
	var all []*Pool
	for _, namespace := range e.poolNamespaces(entry) {
		pools, findings := e.compilePoolsIn(entry, namespace)
		if pools == nil {
			return nil, findings
		}
		all = append(all, pools...)
	}
	return all, e.checkHomeNamespace(entry)
}

// compilePoolsIn returns an entry's own pool in one namespace, and then its subsets there.
func (e *Engine) compilePoolsIn(entry *catalog.Entry, namespace string) ([]*Pool, finding.List) {
	own, findings := e.newPool(entry, namespace)
	if own == nil {
		return nil, findings
	}
	pools := []*Pool{own}
	for i := range entry.Pool.Subsets {
		pools = append(pools, own.newSubset(i))
	}
	for _, pool := range pools {
		sample, findings := pool.Member(SampleID)
		if findings.Failed() {
			return nil, findings
		}
		// No admission sees a member, since the server makes it.
		if findings := e.checkIsolation(sample, sample.Object, e.team); findings.Failed() {
			return nil, findings.About(entry.Name)
		}
		pool.Sample = sample
		pool.Revision = pool.computeRevision()
	}
	return pools, nil
}

// newPool returns an entry's own pool, which still lacks its sample and revision.
func (e *Engine) newPool(entry *catalog.Entry, namespace string) (*Pool, finding.List) {
	input := e.plainRequest(entry)
	input.request.Namespace = namespace
	plain, findings := e.draft(input)
	if plain == nil {
		return nil, findings
	}
	warmed := &Draft{Request: plain.Request, Match: plain.Match, Sandbox: new(*plain.Sandbox)}
	warmed.Sandbox.WarmUp(sandbox.Origins{})
	findings = e.render(warmed)
	if findings.Failed() {
		return nil, findings
	}
	minIdle, maxIdle := entry.Pool.In(namespace).Bounds()
	pool := &Pool{
		Key:       e.poolKey(entry, namespace),
		Team:      e.team,
		Namespace: namespace,
		MinIdle:   minIdle,
		MaxIdle:   maxIdle,
		Entry:     entry,
		Plain:     plain,
		Warmed:    warmed,
		engine:    e,
	}
	pool.own = pool
	return pool, nil
}

// newSubset derives the pool of one of the entry's subsets from the entry's own pool.
func (p *Pool) newSubset(index int) *Pool {
	subset := p.Entry.Pool.Subsets[index]
	pool := *p
	pool.Key = p.Key + "/" + subset.Name
	pool.Subset = subset.Name
	pool.MinIdle = subset.Size
	pool.MaxIdle = subset.Size
	pool.patchPath = finding.Path{"pool", "subsets", strconv.Itoa(index), "patch"}
	return &pool
}

// computeRevision digests what members are made from. Members store the result, so any change to what is hashed
// replaces every member on upgrade.
func (p *Pool) computeRevision() string {
	if inputs, volatile := p.engine.template.Volatile(); volatile {
		// Each render differs, and every replica of the server must come to the same revision.
		return manifest.Hash(manifest.Object{"inputs": inputs, "entry": p.Entry.Data, "key": p.Key})
	}
	return manifest.Hash(manifest.Object{"member": p.Sample.Object, "claims": p.Entry.VolumeClaimTemplates})
}
