package engine_test

import (
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/team"
)

func TestTheKeyTeamsIsSettingsUnlessSandboxYAMLReadsIt(t *testing.T) {
	const templates = `[{"name": "a", "description": "A test.", "image": "busybox:1.37"}]`
	reading := withPodLine("hostname: {{ .Values.teams.blue.host }}")
	for _, tc := range []struct {
		name, sandboxYAML, values, findings string
		sandboxes                           int64
	}{
		{"settings", "", "teams: {blue: {quota: {sandboxes: 5}}}", "", 5},
		{"a mistake", "", "teams: {blue: {quota: {sandboxes: many}}}", "error team-settings", 20000},
		{"a misspelt key", "", "teems: {blue: {quota: {sandboxes: 5}}}", "warning misspelt-value", 20000},
		{"data that nothing reads", "", "teams: [blue]", "warning team-settings, warning unused-value", 20000},
		{"the author's data", reading, "teams: {blue: {host: a}}", "", 20000},
		{"both", reading, "teams: {blue: {host: a, quota: {sandboxes: 5}}}", "", 5},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := configOf(templates, tc.sandboxYAML, tc.values)
			_, findings := engine.Load(t.Context(), c, engine.Options{})
			equal(t, rules(findings), tc.findings)
			equal(t, engine.RefusesStored(findings), false)
			equal(t, compileConfig(t, c, engine.Options{}).Team("blue").Quota[team.Sandboxes], tc.sandboxes)
		})
	}
}
