package templates

import (
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/server/kube"
)

// These keep the status report small, and leave room in it for every team.
const (
	maxStoredFindings       = 100
	maxStoredFindingsOfEach = 20
)

// StoredFindings returns the first errors in the templates in force, which would refuse a save of them today. It
// lints each team's template that has changed since the last call.
func (l *Library) StoredFindings() []apis.StoredFinding {
	s := l.snapshot.Load()
	if s == nil {
		return nil
	}
	shared := s.base.findings.Only(finding.Error)
	var stored []apis.StoredFinding
	countByTeam := map[string]int{}
	add := func(team string, f finding.Finding) {
		if len(stored) < maxStoredFindings && countByTeam[team] < maxStoredFindingsOfEach {
			countByTeam[team]++
			stored = append(stored, storedFinding(team, f))
		}
	}
	for _, f := range shared {
		add("", f)
	}
	for _, t := range s.teams {
		for _, f := range t.lintErrors() {
			// Every team's template runs into a mistake in sandbox.yaml.
			isSame := func(other finding.Finding) bool { return other.Rule == f.Rule && other.Position == f.Position }
			if !slices.ContainsFunc(shared, isSame) {
				f.Template = t.Name()
				add(t.Record.Team, f)
			}
		}
	}
	return stored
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
