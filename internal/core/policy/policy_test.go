package policy_test

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
)

const admission = "package sandbox.admission\n"

func file(name, text string) document.Source { return document.Source{Name: name, Data: []byte(text)} }

func compile(settings manifest.Object, files ...document.Source) (*policy.Set, finding.List) {
	return policy.Compile(files, &config.Values{Data: manifest.Object{"policy": settings, "zone": "eu"}})
}

func mustCompile(t *testing.T, settings manifest.Object, files ...document.Source) *policy.Set {
	t.Helper()
	set, findings := compile(settings, files...)
	if findings != nil {
		t.Fatal(findings)
	}
	return set
}

// admit runs custom rules on one input.
func admit(t *testing.T, settings manifest.Object, rules string) finding.List {
	t.Helper()
	set := mustCompile(t, settings, file("a.rego", admission+rules))
	return set.Custom(policy.Admission, manifest.Object{"user": "ann"})
}

func brief(findings finding.List) string {
	var lines []string
	for _, f := range findings {
		lines = append(lines, f.Brief())
	}
	return strings.Join(lines, "\n")
}

func TestEveryFormOfACustomRuleGivesItsFindings(t *testing.T) {
	const denied = "error: no [team-policy]"
	for _, tc := range []struct{ rules, want string }{
		{`deny contains "no" if input.user == "ann"`, denied},
		{`deny contains "no" if input.user == "bob"`, ""},
		{`deny contains "no" if data.values.zone == "eu"`, denied},
		{`deny[msg] { msg := "no" }`, denied},
		{`deny[msg] if msg := "no"`, denied},
		{`deny := ["no"]`, denied},
		{`deny := "no"`, denied},
		{`deny := {"msg": "no"}`, denied},
		{`deny := false`, ""},
		{`deny if input.user`, "error: the rule deny holds [team-policy]"},
		{`deny contains 7`, "error: 7 [team-policy]"},
		{`deny contains {"msg": "no", "rule": "mine", "hint": "ask"}`, "error: no [mine] (ask)"},
		{`violation contains "no"`, denied},
		{`warn_user contains "no"`, "warning: no [team-policy]"},
		{`denylist contains "no"`, ""},
		{`deny_user(name) := name`, ""},
		{"deny_a if input.absent\ndeny_b contains \"no\"", denied},
		{"deny contains \"no\"\ndeny contains \"no\" if input.user", denied},
	} {
		if got := brief(admit(t, nil, tc.rules)); got != tc.want {
			t.Errorf("%s\n got %s\nwant %s", tc.rules, got, tc.want)
		}
	}
}

func TestARuleNamesItsFieldAsTextOrAsAList(t *testing.T) {
	want := finding.Path{"pool", "subsets", "0", "name"}
	for _, path := range []string{`"pool.subsets[0].name"`, `"/pool/subsets/0/name"`, `["pool", "subsets", 0, "name"]`} {
		findings := admit(t, nil, `deny contains {"msg": "no", "path": `+path+`}`)
		if len(findings) != 1 || !cmp.Equal(findings[0].Path, want) {
			t.Errorf("%s: got %#v", path, findings)
		}
	}
}

func severity(rule string, setting any) manifest.Object {
	return manifest.Object{"severity": manifest.Object{rule: setting}}
}

func TestTheValuesSetARulesSeverity(t *testing.T) {
	const (
		deny    = `deny contains {"msg": "no", "rule": "mine"}`
		warn    = `warn contains {"msg": "no", "rule": "mine"}`
		denied  = "error: no [mine]"
		warning = "warning: no [mine]"
	)
	for _, tc := range []struct {
		settings    manifest.Object
		rules, want string
	}{
		{severity("mine", "warn"), deny, warning},
		{severity("mine", "deny"), warn, denied},
		{severity("mine", "off"), deny, ""},
		{severity("mine", false), deny, ""},
		{severity("other", "off"), deny, denied},
		{manifest.Object{"strict": true}, warn, denied},
		{manifest.Object{"strict": false}, warn, warning},
		{manifest.Object{"strict": true, "severity": manifest.Object{"mine": "warn"}}, deny, denied},
		{manifest.Object{"strict": true, "severity": manifest.Object{"mine": "off"}}, deny, ""},
	} {
		if got := brief(admit(t, tc.settings, tc.rules)); got != tc.want {
			t.Errorf("%v, %s\n got %s\nwant %s", tc.settings, tc.rules, got, tc.want)
		}
	}
}

func TestCustomRulesRunOnlyInTheirStage(t *testing.T) {
	set := mustCompile(t, nil, file("a.rego", admission+`deny contains "no"`))
	for stage, want := range map[policy.Stage]bool{policy.Admission: true, policy.Template: false, policy.Catalog: false} {
		denied := set.Custom(stage, manifest.Object{}).Failed()
		if set.HasCustom(stage) != want || denied != want {
			t.Errorf("%s: has rules: %t, denied: %t, want %t", stage, set.HasCustom(stage), denied, want)
		}
	}
}

func TestCustomRulesCannotRedefineBuiltInRules(t *testing.T) {
	set := mustCompile(t, nil, file("a.rego", "package builtin.lib\nproblem(_, _, _, _) := false"))
	sameNames := []any{manifest.Object{"name": "p"}, manifest.Object{"name": "p"}}
	entry := manifest.Object{"warmProcesses": sameNames}
	for _, tc := range []struct {
		stage policy.Stage
		input any
		want  string
	}{
		{policy.Catalog, sameNames, "[name-duplicate]"},
		{policy.Template, manifest.Object{"entry": entry}, "[warm-process]"},
	} {
		if got := brief(set.BuiltIn(tc.stage, tc.input)); !strings.Contains(got, tc.want) {
			t.Errorf("%s: got %q, want %s", tc.stage, got, tc.want)
		}
	}
}

func TestTheMaximumPoolSizeComesFromTheValues(t *testing.T) {
	for _, tc := range []struct {
		setting any
		want    int
	}{
		{nil, 1000},
		{int64(5), 5},
		{float64(2_000_000), 2_000_000},
		{int64(0), 0},
	} {
		if got := mustCompile(t, manifest.Object{"maxPoolSize": tc.setting}).MaxPoolSize; got != tc.want {
			t.Errorf("%v: got %d, want %d", tc.setting, got, tc.want)
		}
	}
}

func TestAMaximumMustBeAQuantityAboveZero(t *testing.T) {
	for _, tc := range []struct {
		key, value string
		refused    bool
	}{
		{"maxCPU", "500m", false},
		{"maxCPU", "0", true},
		{"maxMemory", "2Gi", false},
		{"maxMemory", "2GB", true},
	} {
		_, findings := compile(manifest.Object{tc.key: tc.value})
		if findings.Failed() != tc.refused {
			t.Errorf("%s=%s: got %v", tc.key, tc.value, findings)
		}
	}
}
