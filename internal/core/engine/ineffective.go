package engine

import (
	"maps"
	"slices"
	"strconv"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/podsecurity"
	"helm-sandbox/internal/core/policy"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/core/usage"
)

const ruleUnloadedRego = "rego-unloaded"

// checkIneffective warns of the parts of a configuration that are valid, but cannot do what their author meant.
// It needs an engine whose parts have all compiled.
func (e *Engine) checkIneffective(unloaded []string) finding.List {
	findings := slices.Concat(
		e.checkValuesAreRead(),
		e.checkSomeRequestPasses(),
		e.policies.CheckNames(),
		e.policies.CheckInput(policy.Admission, customInputKeys()),
	)
	for _, path := range unloaded {
		f := finding.Warnf(ruleUnloadedRego, "nothing loads this file, so its rules never run").
			At(finding.Position{File: path}).
			Hintf("put it in the folder policies, with a name that ends in .rego, or pass it with --policy")
		findings = append(findings, f)
	}
	return e.policies.ApplySeverity(findings)
}

func (e *Engine) checkValuesAreRead() finding.List {
	if len(e.values.Data) == 0 {
		return nil
	}
	values := e.values.Data
	findings := usage.Check(values, e.template.ValuesRead(), e.policies.ValuesRead(), team.ValuesRead(values))
	findings = slices.DeleteFunc(findings, func(f finding.Finding) bool {
		return f.Rule == usage.RuleUnused && e.values.HoldsAnchor(f.Path)
	})
	findings = slices.Concat(findings, e.checkSeverityNames(), e.checkLockedKeys())
	return findings.Locate(e.values.LocateKey)
}

// checkSeverityNames reports only near misses, since a custom rule may compute its name.
func (e *Engine) checkSeverityNames() finding.List {
	severity := manifest.Map(e.values.Data, "policy", "severity")
	if len(severity) == 0 {
		return nil
	}
	known := slices.Concat(e.policies.RuleNames(), laterRules, []string{podsecurity.Rule})
	literals := e.policies.Literals()
	var findings finding.List
	for _, name := range manifest.Keys(severity) {
		meant := usage.NearMiss(name, known)
		if meant == "" || slices.Contains(literals, name) {
			continue
		}
		f := finding.Warnf(usage.RuleMisspelt, "policy.severity: no rule is named %s", finding.Quote(name))
		findings = append(findings, f.On("policy", "severity", name).Hintf("did you mean %s?", finding.Quote(meant)))
	}
	return findings
}

// checkLockedKeys reports a misspelt item of policy.lockedMetadata, which leaves the real key open to every request.
func (e *Engine) checkLockedKeys() finding.List {
	locked := manifest.List(e.values.Data, "policy", "lockedMetadata")
	known := slices.AppendSeq([]string{"runtimeClassName"}, maps.Keys(e.template.MetadataKeys()))
	var findings finding.List
	for i, item := range locked {
		key, _ := item.(string)
		meant := usage.NearMiss(key, known)
		if meant == "" || slices.Contains(locked, any(meant)) {
			continue
		}
		const message = "policy.lockedMetadata locks %s, so any request may set %s"
		f := finding.Warnf(usage.RuleMisspelt, message, finding.Quote(key), finding.Quote(meant)).
			On("policy", "lockedMetadata", strconv.Itoa(i)).
			Hintf("did you mean %s?", finding.Quote(meant))
		findings = append(findings, f)
	}
	return findings
}
