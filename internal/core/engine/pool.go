package engine

import (
	"net/url"
	"strconv"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

// Pool is a set of like members: a template's own pool, or one of its subsets.
type Pool struct {
	// Key names the pool among all: "python", "python/cheap", or "blue:python" for a team's template.
	Key              string
	Team, Subset     string
	MinIdle, MaxIdle int
	// Revision changes when the rendered member does, and only then.
	Revision string
	Entry    *catalog.Entry
	// Sample is a member with SampleID. Plain is the sandbox that the barest request with that ID
	// gives, and Warmed is the same with the warm-up's command and port. None may be changed.
	Sample, Plain, Warmed *Draft

	engine *Engine
	// subset indexes the entry's subsets, or is -1.
	subset int
}

// Engine returns the engine that the pool is of.
func (p *Pool) Engine() *Engine { return p.engine }

// Own returns the unpatched pool of the same template.
func (p *Pool) Own() *Pool { return p.engine.Pools(p.Entry)[0] }

// Pools returns an entry's pools in the order in which they are used: its own, then its subsets.
func (e *Engine) Pools(entry *catalog.Entry) []*Pool {
	if entry == nil {
		return nil
	}
	pools, _ := e.entries[entry].pools()
	return pools
}

func (e *Engine) compilePools(entry *catalog.Entry) (pools []*Pool, findings finding.List) {
	if entry.Pool.Capacity() == 0 || entry.Dynamic() || e.EntryErrors(entry) != nil {
		return nil, nil
	}
	own := &Pool{Key: e.Key(entry), Team: e.team, Entry: entry, engine: e, subset: -1}
	if own.Plain, findings = e.Sample(entry); own.Plain == nil {
		return nil, findings
	}
	own.Warmed = &Draft{Request: own.Plain.Request, Match: own.Plain.Match, Sandbox: new(*own.Plain.Sandbox)}
	own.Warmed.Sandbox.WarmUp(sandbox.Origins{})
	if findings = e.render(own.Warmed); findings.Failed() {
		return nil, findings
	}
	own.MinIdle, own.MaxIdle = entry.Pool.Bounds()
	pools = []*Pool{own}
	for i, subset := range entry.Pool.Subsets {
		p := *own
		p.Key, p.Subset, p.subset, p.MinIdle, p.MaxIdle = own.Key+"/"+subset.Name, subset.Name, i, subset.Size, subset.Size
		pools = append(pools, &p)
	}
	for _, p := range pools {
		if p.Sample, findings = p.Member(SampleID); findings.Failed() {
			return nil, findings
		}
		p.Revision = manifest.Hash(manifest.Object{"member": p.Sample.Object, "claims": entry.VolumeClaimTemplates})
		if inputs, volatile := e.template.Volatile(); volatile {
			// Each render differs, and each replica must come to the same revision.
			p.Revision = manifest.Hash(manifest.Object{"inputs": inputs, "entry": entry.Data, "key": p.Key})
		}
	}
	return pools, nil
}

// Key names an entry among those of all teams.
func (e *Engine) Key(entry *catalog.Entry) string {
	if e.team == "" {
		return url.QueryEscape(entry.Name)
	}
	return url.QueryEscape(e.team) + ":" + url.QueryEscape(entry.Name)
}

// Member renders one idle member.
func (p *Pool) Member(id string) (*Draft, finding.List) {
	r := sandbox.Request{Namespace: p.engine.options.namespace(), ID: id, Template: p.Entry.Name, Pool: true}
	d, findings := p.engine.draft(r, catalog.Match{Entry: p.Entry, Image: p.Entry.Image}, p.Entry.Template)
	if d == nil || p.subset < 0 {
		return d, findings
	}
	if findings = d.patch(p.Entry, finding.Path{"pool", "subsets", strconv.Itoa(p.subset), "patch"}); findings != nil {
		return nil, findings
	}
	return d, nil
}
