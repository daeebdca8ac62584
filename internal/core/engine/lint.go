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
	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podsecurity"
	"helm-sandbox/internal/core/render"
)

// Load compiles a configuration and checks all of it. The engine is nil if any finding is an error.
func Load(ctx context.Context, c config.Config, options Options) (*Engine, finding.List) {
	e, findings := load(ctx, c, options)
	if findings.Failed() {
		return nil, findings
	}
	return e, findings
}

// load returns the engine whatever the findings are.
func load(ctx context.Context, c config.Config, options Options) (*Engine, finding.List) {
	e, findings := compile(c, options)
	l := &linter{engine: e, canRender: e.template != nil && !RefusesStored(findings)}
	findings = append(findings, e.policies.ApplySeverity(e.teamFindings)...)
	stopWatching := context.AfterFunc(ctx, func() { l.hitLimit.Store(true) })
	defer stopWatching()
	findings = append(findings, l.run()...)
	if l.canRender && !l.hitLimit.Load() {
		findings = append(findings, e.checkIneffective(c.Unloaded)...)
	}
	findings = append(findings, e.policies.Test(ctx)...)
	if ctx.Err() != nil {
		return e, finding.Abandoned().List()
	}
	return e, findings.Sorted()
}

// Lint checks the templates of an engine that has compiled.
func (e *Engine) Lint() finding.List {
	l := &linter{engine: e, canRender: true}
	return l.run().Sorted()
}

// linter checks every entry, and renders it with made-up requests.
type linter struct {
	engine    *Engine
	canRender bool
	// hitLimit stops the work, since a template or a rule that exceeds a limit would do so again for every entry.
	hitLimit atomic.Bool
	// admittedForms holds the forms of pod that the policies have seen. Most variants of most entries repeat one.
	admittedForms sync.Map
	// validatedForms does the same for Kubernetes' rules.
	validatedForms sync.Map
}

// lintResult is what is wrong with one entry, and with the pods that it renders.
type lintResult struct {
	entry    finding.List
	rendered finding.List
	// suspected are warnings of mistakes that only some requests meet, such as those that give just an image.
	suspected finding.List
}

func (l *linter) run() finding.List {
	var (
		entries   []*catalog.Entry
		conflicts finding.List
	)
	if l.engine.catalog != nil {
		entries = slices.Clone(l.engine.catalog.Entries)
		for _, findings := range l.engine.catalogFindings() {
			conflicts = append(conflicts, findings...)
		}
	}
	// The nil entry stands for a request that gives only an image.
	entries = append(entries, nil)

	var own, rendered, suspected finding.List
	for _, result := range l.lintAll(entries) {
		own = append(own, result.entry...)
		rendered = append(rendered, result.rendered...)
		suspected = append(suspected, result.suspected...)
	}
	// The suspected come last, so that none hides an error at the same place.
	return slices.Concat(own, conflicts, firstAtEachPlace(append(rendered, suspected...)))
}

// lintAll lints entries in parallel, and returns the results in the entries' order.
func (l *linter) lintAll(entries []*catalog.Entry) []lintResult {
	results := make([]lintResult, len(entries))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, entry := range entries {
		group.Go(func() error {
			results[i] = l.lintEntry(entry)
			return nil
		})
	}
	_ = group.Wait() // No job returns an error.
	return results
}

func (l *linter) lintEntry(entry *catalog.Entry) lintResult {
	var result lintResult
	if entry != nil && !l.hitLimit.Load() {
		result.entry = l.engine.entries[entry].findings()
	}
	if l.canRender && !result.entry.Failed() && !l.hitLimit.Load() {
		result.rendered, result.suspected = l.lintVariants(entry)
		result.rendered = append(result.rendered, l.lintPools(entry)...)
	}
	if exceedsLimit(result.entry) || exceedsLimit(result.rendered) {
		l.hitLimit.Store(true)
	}
	return result
}

func exceedsLimit(findings finding.List) bool {
	return slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Rule == finding.RuleLimit })
}

// firstAtEachPlace reports a mistake in sandbox.yaml once, although every template runs into it.
func firstAtEachPlace(findings finding.List) finding.List {
	type place struct {
		rule     string
		position finding.Position
		detail   string
	}
	var first finding.List
	seen := map[place]bool{}
	for _, f := range findings {
		key := place{rule: f.Rule, position: f.Position}
		// Each of these rules stands for many, and several missing fields share their parent's position.
		if f.Rule == kubecheck.Rule || f.Rule == podsecurity.Rule {
			key.detail = f.Path.String() + f.Hint
		}
		if !seen[key] {
			seen[key] = true
			first = append(first, f)
		}
	}
	return first
}

// lintVariants renders an entry in each of its variants.
func (l *linter) lintVariants(entry *catalog.Entry) (findings, suspected finding.List) {
	var plainRefusals finding.List
	anyRendered := false
	for i, v := range l.engine.variants(entry) {
		isPlain := i == 0
		d, problems, passedOver := l.draftVariant(v)
		suspected = append(suspected, mistakesAmong(passedOver)...)
		switch {
		case d != nil:
			anyRendered = true
			if !isPlain {
				problems = slices.DeleteFunc(problems, isExpectedOfMadeUpRequest)
			}
			problems = append(problems, l.admit(d)...)
			problems = append(problems, l.engine.checkIsolation(d, d.Object, l.engine.team)...)
			invalid, doubtful := l.validate(d, v, isPlain)
			problems = append(problems, invalid...)
			suspected = append(suspected, doubtful...)
		case isPlain && problems[0].Rule == render.RuleRefused:
			plainRefusals = problems
			continue
		case !isPlain && isExpectedOfMadeUpRequest(problems[0]):
			continue
		}
		findings = append(findings, problems...)
		if exceedsLimit(problems) {
			break
		}
	}
	// A template that refuses a plain request is still of use if it accepts another.
	for _, f := range plainRefusals {
		if anyRendered {
			f.Severity = finding.Warning
			f.Hint = "a request for this template is refused unless it supplies that"
		}
		findings = append(findings, f)
	}
	if entry == nil {
		return findings, suspected
	}
	atEntry := func(finding.Path) finding.Position { return entry.Locate(nil) }
	return findings.Locate(atEntry), suspected.Locate(atEntry)
}

// isExpectedOfMadeUpRequest reports whether a finding is the request's fault. Either sandbox.yaml means to refuse
// such a request, or the request has no cmd, which sandbox-init needs for args or for a port.
func isExpectedOfMadeUpRequest(f finding.Finding) bool {
	return f.Rule == render.RuleRefused || f.Rule == ruleWarmProcess || f.Rule == ruleEnvd
}

// draftVariant tries made-up values until one suits the field that it lands in. If none does, it returns the
// findings of the first. If only a request without metadata renders, passedOver holds the findings of the others.
func (l *linter) draftVariant(v variant) (d *Draft, findings finding.List, passedOver []finding.List) {
	var failures []finding.List
	for _, alternative := range v {
		d, findings = l.engine.draft(alternative)
		if d != nil && alternative.request.Metadata == nil {
			return d, findings, failures
		}
		if d != nil || exceedsLimit(findings) {
			return d, findings, nil
		}
		failures = append(failures, findings)
	}
	return nil, failures[0], nil
}

// mistakesAmong takes the findings of several made-up values, and returns those that no other value would avoid.
// They are only warnings, because a stored configuration that has such a mistake must still load.
func mistakesAmong(failures []finding.List) finding.List {
	var mistakes finding.List
	for _, f := range slices.Concat(failures...) {
		if isExpectedOfMadeUpRequest(f) || render.IsFailedCall(f) || !isInAll(failures, f) {
			continue
		}
		f.Severity = finding.Warning
		mistakes = append(mistakes, f)
	}
	return mistakes
}

// isInAll compares messages too, since one that is about a value quotes it.
func isInAll(failures []finding.List, f finding.Finding) bool {
	isSame := func(other finding.Finding) bool { return other.Position == f.Position && other.Message == f.Message }
	for _, findings := range failures {
		if !slices.ContainsFunc(findings, isSame) {
			return false
		}
	}
	return true
}

func (l *linter) lintPools(entry *catalog.Entry) finding.List {
	if entry == nil {
		return nil
	}
	pools, findings := l.engine.entries[entry].pools()
	findings = slices.Concat(findings, l.engine.checkPoolNamespaces(entry))
	for _, pool := range pools {
		findings = append(findings, l.admit(pool.Sample)...)
		findings = append(findings, l.validatePlain(pool.Sample)...)
		findings = append(findings, checkPoolQoS(pool)...)
	}
	return findings.Locate(func(finding.Path) finding.Position { return entry.Locate(finding.Path{"pool"}) })
}

func checkPoolQoS(pool *Pool) finding.List {
	idle := manifest.PodQoS(pool.Sample.Object)
	full := manifest.PodQoS(pool.Plain.Object)
	if idle == full {
		return nil
	}
	const message = "a member of pool %s is %s and a sandbox %s, so a plain request cannot use it"
	return finding.Warnf("pool-qos", message, pool.Key, idle, full).
		Hintf("make requests equal limits in both, or in neither").
		List()
}

// admit applies the built-in rules on pods. The request is made up, so findings about it would mean nothing, and
// neither would custom rules on who may ask for what.
func (l *linter) admit(d *Draft) finding.List {
	if d.patches == nil {
		form := d.output.Form() + fmt.Sprint(d.Sandbox.Metadata)
		_, seen := l.admittedForms.LoadOrStore(form, true)
		if seen {
			return nil
		}
	}
	findings := l.engine.admitBuiltIn(d, d.Object)
	return slices.DeleteFunc(findings, isAboutRequest).Locate(d.Locate)
}
