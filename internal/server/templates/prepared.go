package templates

import (
	"slices"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// prepared is what the controllers need of one version of a team's template, under one configuration.
type prepared struct {
	*Listing
	base *Loaded
	// key names the template's network rules, and starts the keys of its pools.
	key     string
	network *Network
	// engine is kept only for a template that asks for a pool.
	engine *engine.Engine
	// err is set if the entry does not compile.
	err error
	// lintErrors lints the template on first use, and is nil if it has no entry. Versions that compile alike share it.
	lintErrors func() finding.List
}

// prepare compiles a template, and keeps little of the result. Before is its previous version, or nil.
func (l *Library) prepare(base *Loaded, object *stored, before *prepared) *prepared {
	if before != nil && before.object == object && before.base == base {
		return before
	}
	record := object.record
	p := &prepared{
		Listing: &Listing{Record: record, object: object},
		base:    base,
		key:     engine.TeamKey(record.Team, record.Name),
	}
	if record.Entry == nil {
		return p
	}
	p.lintErrors = lazyLint(p.origin())
	if before != nil && before.origin().compilesLike(p.origin()) {
		p.lintErrors = before.lintErrors
	}
	compiled, err := l.compileOnce(p.origin(), before)
	if err != nil {
		p.err = err
		return p
	}
	t := teamTemplate(base, object, compiled)
	p.Listing = t.detached()
	if t.Entry.Network != nil {
		p.network = &Network{Network: *t.Entry.Network}
		if t.Entry.Own["network"] != nil {
			p.network.Author = record.Team
		}
	}
	if t.Entry.Pool.Capacity() > 0 {
		p.engine = compiled
	}
	return p
}

// compileOnce adds nothing to the cache, which is for the templates that requests use. Known may be nil.
func (l *Library) compileOnce(from origin, known *prepared) (*engine.Engine, error) {
	if known.holds(from) {
		return known.engine, nil
	}
	if compiled := l.compiled.find(from); compiled != nil {
		return compiled, nil
	}
	return from.compile()
}

func (p *prepared) origin() origin { return origin{base: p.base, record: p.Record} }

// holds reports whether p, which may be nil, keeps the engine that an origin compiles to.
func (p *prepared) holds(from origin) bool {
	return p != nil && p.engine != nil && p.origin().compilesLike(from)
}

// pools returns the template's pools, or else why it has none. It must ask for a pool.
func (p *prepared) pools() ([]*engine.Pool, *StalledPool) {
	if p.err != nil {
		return nil, p.stalled(p.err.Error(), true)
	}
	entry := p.engine.Catalog().Entries[0]
	if errs := p.engine.EntryErrors(entry); errs != nil {
		// Members go only if a rule has refused the template. A time-out or a missing parent is no verdict on them.
		isBrokenRef := func(f finding.Finding) bool { return f.Rule == catalog.RuleRef }
		stalled := p.stalled(errs[0].String(), errs.TimedOut() || slices.ContainsFunc(errs, isBrokenRef))
		stalled.timedOut = errs.TimedOut()
		return nil, stalled
	}
	pools, findings := p.engine.PoolsOrErrors(entry)
	if pools != nil || len(findings) == 0 {
		return pools, nil
	}
	stalled := p.stalled(findings[0].String(), findings[0].Rule != engine.RuleUnserved)
	stalled.timedOut = findings.TimedOut()
	return nil, stalled
}

func (p *prepared) stalled(problem string, keepsMembers bool) *StalledPool {
	wanted, _ := poolOf(p.Record).Bounds()
	return &StalledPool{
		Key:          p.base.TeamPoolKey(p.Record.Team, p.Name()),
		Template:     p.Name(),
		Team:         p.Record.Team,
		Wanted:       wanted,
		Problem:      problem,
		KeepsMembers: keepsMembers,
	}
}

// StalledPool stands for the pools that a team's template asks for, and cannot have under the configuration in force.
type StalledPool struct {
	// Key is that of the template's own pool.
	Key      string
	Template string
	Team     string
	Wanted   int
	Problem  string
	// KeepsMembers is false if the policies refuse the pool, or its namespace is not served.
	KeepsMembers bool

	timedOut bool
}
