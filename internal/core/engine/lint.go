package engine

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/render"
	"helm-sandbox/internal/core/sandbox"
)

// Load compiles a configuration and checks all of it. The engine is nil if anything is an error.
func Load(ctx context.Context, c config.Config, options Options) (*Engine, finding.List) {
	e, findings := compile(c, options)
	l := &linter{Engine: e, canRender: e.template != nil && !findings.Failed(), seen: map[place]bool{}}
	findings = slices.Concat(findings, l.run(), e.policies.Test(ctx)).Sorted()
	if findings.Failed() {
		return nil, findings
	}
	return e, findings
}

// Lint checks the templates of an engine that has compiled.
func (e *Engine) Lint() finding.List {
	return (&linter{Engine: e, canRender: true, seen: map[place]bool{}}).run().Sorted()
}

type linter struct {
	*Engine
	canRender bool
	seen      map[place]bool
	// reviewed holds the forms of pod that the policies have seen: most variants of most entries repeat one.
	reviewed sync.Map
}

// place identifies a fault of sandbox.yaml, which every template would otherwise report again.
type place struct {
	rule string
	at   finding.Position
}

func (l *linter) run() finding.List {
	var (
		entries []*catalog.Entry
		between finding.List
	)
	if l.catalog != nil {
		entries = l.catalog.Entries
		for _, findings := range l.between() {
			between = append(between, findings...)
		}
	}
	// The last job is a sandbox of no entry, which any request with an image can make.
	own, rendered := make([]finding.List, len(entries)+1), make([]finding.List, len(entries)+1)
	var stuck atomic.Bool
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, entry := range append(slices.Clip(entries), nil) {
		group.Go(func() error {
			if entry != nil && !stuck.Load() {
				own[i] = l.entries[entry].findings()
			}
			if l.canRender && !own[i].Failed() && !stuck.Load() {
				rendered[i] = append(l.renderAll(entry), l.renderPools(entry)...)
			}
			// A template or a rule that runs away would do so again for every entry.
			if slices.ContainsFunc(rendered[i], isLimit) || slices.ContainsFunc(own[i], isLimit) {
				stuck.Store(true)
			}
			return nil
		})
	}
	_ = group.Wait() // No job returns an error.
	return append(slices.Concat(append(own, between)...), slices.DeleteFunc(slices.Concat(rendered...), func(f finding.Finding) bool {
		key := place{f.Rule, f.Position}
		defer func() { l.seen[key] = true }()
		return l.seen[key]
	})...)
}

func isLimit(f finding.Finding) bool { return f.Rule == finding.RuleLimit }

// renderAll renders an entry in each of its variants.
func (l *linter) renderAll(entry *catalog.Entry) finding.List {
	var findings, refusals finding.List
	rendered := false
	for i, alternatives := range l.variants(entry) {
		d, problems := l.renderAny(alternatives)
		switch {
		case d != nil:
			rendered, problems = true, append(problems, l.review(d)...)
		case problems[0].Rule == render.RuleRefused && i == 0:
			refusals, problems = problems, nil
		case problems[0].Rule == render.RuleRefused:
			problems = nil // The template means to refuse such a request.
		case problems[0].Rule == ruleWarmProcess && i > 0:
			problems = nil // The made-up request has args and no cmd.
		}
		if findings = append(findings, problems...); slices.ContainsFunc(problems, isLimit) {
			break
		}
	}
	for _, f := range refusals {
		if rendered {
			f.Severity, f.Hint = finding.Warning, "a request for this template is refused unless it supplies that"
		}
		findings = append(findings, f)
	}
	if entry != nil {
		findings.Locate(func(finding.Path) finding.Position { return entry.Locate(nil) })
	}
	return findings
}

// renderAny tries made-up values until one suits the field that it lands in.
func (l *linter) renderAny(alternatives []variant) (d *Draft, first finding.List) {
	for _, v := range alternatives {
		d, findings := l.draft(v.request, v.match, v.template)
		if d != nil || slices.ContainsFunc(findings, isLimit) {
			return d, findings
		}
		if first == nil {
			first = findings
		}
	}
	return nil, first
}

func (l *linter) renderPools(entry *catalog.Entry) finding.List {
	if entry == nil {
		return nil
	}
	pools, findings := l.entries[entry].pools()
	for _, p := range pools {
		findings = append(findings, l.review(p.Sample)...)
		if idle, full := manifest.PodQoS(p.Sample.Object), manifest.PodQoS(p.Plain.Object); idle != full {
			findings = append(findings, finding.Warnf("pool-qos", "a member of pool %s is %s and a sandbox %s, so a plain request cannot use it", p.Key, idle, full).
				Hintf("make requests equal limits in both, or in neither"))
		}
	}
	return findings.Locate(func(finding.Path) finding.Position { return entry.Locate(finding.Path{"pool"}) })
}

// review applies the built-in rules on pods. The request is made up, so neither what they say of it,
// nor a team's rules on who may ask for what, would mean anything.
func (l *linter) review(d *Draft) (findings finding.List) {
	if d.patches == nil {
		if _, seen := l.reviewed.LoadOrStore(d.output.Form()+fmt.Sprint(d.Sandbox.Metadata), true); seen {
			return nil
		}
	}
	for _, f := range l.admitBuiltIn(d, d.Object) {
		if len(f.Path) == 0 || f.Path[0] != sandbox.Path("")[0] {
			findings = append(findings, f)
		}
	}
	return findings.Locate(d.Locate)
}
