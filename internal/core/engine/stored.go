package engine

import (
	"context"
	"slices"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/kubecheck"
	"helm-sandbox/internal/core/policy"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/core/usage"
)

// laterRules came after the first release. They refuse a save, but what an earlier release stored must still load.
// So they are never among the EntryErrors. Only ruleTeamImage also refuses a request or a pool.
var laterRules = []string{
	kubecheck.Rule,
	ruleNoReplicas,
	RuleUnserved,
	ruleTeamImage,
	team.Rule,
	usage.RuleMisspelt,
	usage.RuleUnused,
	ruleDeniesAll,
	ruleUnloadedRego,
	policy.RuleMisnamed,
	policy.RuleUnknownInput,
}

// LoadStored is Load for a configuration that a cluster holds already. It also returns an engine if the only errors
// are of rules that an earlier release lacked. Those findings stay errors, so test the engine, not the findings.
func LoadStored(ctx context.Context, c config.Config, options Options) (*Engine, finding.List) {
	e, findings := load(ctx, c, options)
	if RefusesStored(findings) {
		return nil, findings
	}
	return e, findings
}

// RefusesStored reports whether findings keep a stored configuration, or a team's stored template, from being used.
func RefusesStored(findings finding.List) bool {
	return slices.ContainsFunc(findings, func(f finding.Finding) bool {
		return f.Severity == finding.Error && !slices.Contains(laterRules, f.Rule)
	})
}
