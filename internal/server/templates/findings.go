package templates

import (
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/kube"
)

// These keep the status report small, and leave room in it for every team.
const (
	maxStoredFindings       = 100
	maxStoredFindingsOfEach = 20
)

// ruleUnreadable is the rule for a ConfigMap that does not hold the template that its name stands for.
const ruleUnreadable = "unreadable-template"

// StoredFindings returns the first errors in the templates in force, which would refuse a save of them today. It
// lints each team's template that has changed since the last call.
func (l *Library) StoredFindings() []apis.StoredFinding {
	s := l.snapshot.Load()
	if s == nil {
		return nil
	}
	shared := s.base.findings.Only(finding.Error)
	var report []apis.StoredFinding
	countByTeam := map[string]int{}
	add := func(team string, f finding.Finding) {
		if len(report) < maxStoredFindings && countByTeam[team] < maxStoredFindingsOfEach {
			countByTeam[team]++
			report = append(report, storedFinding(team, f))
		}
	}
	for _, f := range shared {
		add("", f)
	}
	for _, object := range l.unreadable() {
		add("", finding.Errorf(ruleUnreadable, "%v", object.err).Hintf("restore the ConfigMap, or delete it"))
	}
	for _, team := range slices.Sorted(maps.Keys(s.shelves)) {
		for _, p := range s.shelves[team].templates {
			if len(report) == maxStoredFindings || countByTeam[team] == maxStoredFindingsOfEach {
				break
			}
			for _, f := range l.ownErrors(p, shared) {
				add(team, f)
			}
		}
	}
	return report
}

func (l *Library) unreadable() []*stored {
	objects := l.watched.where(func(object *stored) bool { return object.err != nil })
	slices.SortFunc(objects, func(a, b *stored) int { return strings.Compare(a.Name, b.Name) })
	return objects
}

// ownErrors returns a template's errors, without those of sandbox.yaml, which every template runs into.
func (l *Library) ownErrors(p *prepared, shared finding.List) finding.List {
	if p.lintErrors == nil {
		return nil
	}
	errs := p.lintErrors()
	if errs.TimedOut() {
		l.refreshLater(p.Record.Team)
	}
	var own finding.List
	for _, f := range errs {
		isSame := func(other finding.Finding) bool { return other.Rule == f.Rule && other.Position == f.Position }
		if !slices.ContainsFunc(shared, isSame) {
			f.Template = p.Name()
			own = append(own, f)
		}
	}
	return own
}

// lazyLint returns a function that lints an entry once, and keeps only its first errors.
func lazyLint(from origin) func() finding.List {
	return finding.Remember(func() finding.List {
		compiled, findings := from.base.withRecord(from.record, from.entry())
		if compiled != nil {
			findings = compiled.Lint()
		}
		errs := findings.Only(finding.Error)
		kept := make(finding.List, min(len(errs), maxStoredFindingsOfEach))
		for i := range kept {
			kept[i] = errs[i]
			// Paths are pieces of the entry's text, and would keep all of it in memory.
			kept[i].Path = nil
			kept[i].Key = nil
		}
		return kept
	})
}

func storedFinding(team string, f finding.Finding) apis.StoredFinding {
	return apis.StoredFinding{
		Rule:     f.Rule,
		Severity: string(f.Severity),
		Message:  kube.TruncateMessage(f.Message),
		File:     f.File,
		Line:     f.Line,
		Column:   f.Column,
		Template: f.Template,
		Hint:     kube.TruncateMessage(f.Hint),
		Team:     team,
	}
}
