package engine

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"helm-sandbox/internal/catalog"
	"helm-sandbox/internal/config"
	"helm-sandbox/internal/finding"
	"helm-sandbox/internal/limit"
	"helm-sandbox/internal/render"
)

// Load compiles a configuration and checks all of it. The engine is nil if anything is an error.
func Load(ctx context.Context, c config.Config, options Options) (*Engine, finding.List) {
	e, findings := compile(c, options)
	l := &linter{Engine: e, canRender: e.template != nil && !findings.Failed(), seen: map[place]bool{}}
	findings = append(findings, l.run(ctx)...).Sorted()
	if findings.Failed() {
		return nil, findings
	}
	return e, findings
}

type linter struct {
	*Engine
	canRender bool
	seen      map[place]bool
}

// place identifies a fault of sandbox.yaml, which every template would otherwise report again.
type place struct {
	rule string
	at   finding.Position
}

func (l *linter) run(ctx context.Context) finding.List {
	var entries []*catalog.Entry
	if l.catalog != nil {
		entries = l.catalog.Entries
	}
	// The last job is a sandbox of no entry, which any request with an image can make.
	own, rendered := make([]finding.List, len(entries)+1), make([]finding.List, len(entries)+1)
	var stuck atomic.Bool
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, entry := range append(slices.Clip(entries), nil) {
		group.Go(func() error {
			if entry != nil {
				own[i] = entry.Findings
			}
			if l.canRender && !own[i].Failed() && !stuck.Load() {
				rendered[i] = l.renderAll(ctx, entry)
			}
			// A template that runs away would do so again for every entry.
			if slices.ContainsFunc(rendered[i], isLimit) {
				stuck.Store(true)
			}
			return nil
		})
	}
	_ = group.Wait() // No job returns an error.
	return append(slices.Concat(own...), slices.DeleteFunc(slices.Concat(rendered...), func(f finding.Finding) bool {
		key := place{f.Rule, f.Position}
		defer func() { l.seen[key] = true }()
		return l.seen[key]
	})...)
}

func isLimit(f finding.Finding) bool { return f.Rule == limit.Rule }

// renderAll renders an entry in each of its variants.
func (l *linter) renderAll(ctx context.Context, entry *catalog.Entry) finding.List {
	var findings, refusals finding.List
	rendered := false
	for i, alternatives := range l.variants(entry) {
		d, problems := l.renderAny(alternatives)
		switch {
		case d != nil:
			rendered, problems = true, append(problems, l.review(ctx, d)...)
		case problems[0].Rule == render.RuleRefused && i == 0:
			refusals, problems = problems, nil
		case problems[0].Rule == render.RuleRefused:
			problems = nil // The template means to refuse such a request.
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

func (l *linter) review(context.Context, *Draft) finding.List { return nil }
