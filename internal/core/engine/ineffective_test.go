package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
)

// withAdmissionRules returns a configuration of the templates a and b, whose rules start at line 2.
func withAdmissionRules(rego, values string) config.Config {
	const templates = "\n[{name: a, description: a, image: 'a:1'}, {name: b, description: b, image: 'b:1'}]"
	c := configOf(templates, "", values)
	c.Policies = []document.Source{{Name: "a.rego", Data: []byte("package sandbox.admission\n" + rego)}}
	return c
}

func TestLintWarnsOfWhatHasNoEffect(t *testing.T) {
	const denyIf = `deny contains "no" if `
	for _, c := range []struct{ rego, values, want string }{
		{"", "policies:\n  allowedRegistries: [a.example]", "values.yaml:1:1 misspelt-value"},
		{"", "nodeSelector: {a: b}\nzone: eu", "values.yaml:2:1 unused-value"},
		{"", "common: &common {a: b}\nnodeSelector: *common", ""},
		{"", "policy: {severity: {image-latst: deny}}", "values.yaml:1:21 misspelt-value"},
		{"", "policy: {severity: {image-latest: deny, privileged: deny, computed: off}}", ""},
		{"", "policy: {lockedMetadata: [runtimeClasName]}", "values.yaml:1:27 misspelt-value"},
		{"", "policy: {lockedMetadata: [runtimeClassName, mine]}", ""},
		{"", "{zone: eu, policy: {severity: {unused-value: off}}}", ""},
		{denyIf + `data.values.site.zone == "us"`, "site: {zone: eu, zoen: us}", "values.yaml:1:18 misspelt-value"},
		{"import data.values as v\n" + denyIf + `v.zone == "us"`, "zone: eu", ""},
		{denyIf + `object.get(data.values, "zone", "") == "us"`, "zone: eu", ""},
		{denyIf + `data.values[_] == "us"`, "zone: eu", ""},

		{denyIf + "false\n" + `deny contains "all" if input.sandbox.port > 0`, "", "a.rego:3:1 denies-all"},
		{denyIf + `not input.userInfo.group == "staff"`, "", "a.rego:2:1 denies-all, a.rego:2:42 rego-input"},
		{denyIf + `input.sandbox.template == "a"`, "", ""},
		{`warn contains "all"`, "", ""},
		{denyIf + `not "staff" in input.userInfo.groups`, "", ""},
		{denyIf + `not endswith(input.sandbox.user, "@example.com")`, "", ""},
		{denyIf + `not data.values.teams[object.get(input.userInfo, "team", "")]`, "teams: {blue: true}", ""},
	} {
		t.Run(c.rego+c.values, func(t *testing.T) {
			e, findings := engine.Load(t.Context(), withAdmissionRules(c.rego, c.values), engine.Options{})
			var got []string
			for _, f := range findings {
				got = append(got, fmt.Sprintf("%s %s", f.Position, f.Rule))
			}
			equal(t, strings.Join(got, ", "), c.want)
			equal(t, e != nil, true)
		})
	}
}

func TestAStrictConfigurationThatWasStoredLoadsDespiteWhatHasNoEffect(t *testing.T) {
	const rego = `deny contains "all"` + "\ndenny if input.sandbx"
	c := withAdmissionRules(rego, "{policy: {strict: true}, sidecar: [], zone: eu}")
	e, findings := engine.LoadStored(t.Context(), c, engine.Options{})
	const want = "error denies-all, error rego-name, error rego-input, error misspelt-value, error unused-value"
	equal(t, rules(findings), want)
	equal(t, e != nil, true)
}

func TestChangesShowAChangeOfVerdict(t *testing.T) {
	const rule = `deny contains "no" if input.sandbox.template == "a"`
	open := compileConfig(t, withAdmissionRules("", ""), engine.Options{})
	closed := compileConfig(t, withAdmissionRules(rule, ""), engine.Options{})
	const start = "template \"a\": changed\nverdict: its plain request was "
	const denied = "denied: no [team-policy]"
	equal(t, engine.DescribeChanges(engine.Changes(open, closed)), start+"allowed, and is now "+denied+"\n")
	equal(t, engine.DescribeChanges(engine.Changes(closed, open)), start+denied+", and is now allowed\n")
	equal(t, len(engine.Changes(closed, closed)), 0)

	added := engine.Changes(nil, closed)
	equal(t, added[0].Verdict.String(), "its plain request is "+denied)
	equal(t, added[1].Verdict, nil)
}

func TestLintWarnsOfDeadRules(t *testing.T) {
	const warnIf = `warn contains "x" if `
	// Each rule has the name that lint suggests, or "" if it has no finding.
	for rego, want := range map[string]string{
		`denny contains "x" if input.sandbox.port == 1`:           "deny",
		`Deny contains "x"`:                                       "deny",
		`warnings contains "x"`:                                   "warn",
		`wran_port if input.sandbox.port == 1`:                    "warn_port",
		`denyRoot[msg] { msg := "x" }`:                            "deny_root",
		`denyList := ["a"]`:                                       "",
		`warm_pools contains "a"`:                                 "",
		`denny(x) if x`:                                           "",
		"denied if false\n" + warnIf + "denied":                   "",
		"warnings contains 1 if false\n" + warnIf + "warnings[_]": "",

		warnIf + `input.sandbox.cpuLimit == "9"`:                                          "cpu_limit",
		warnIf + `input.sandbox["cpu-limit"] == "9"`:                                      "cpu_limit",
		warnIf + `{ s := input.sandbox; s.cpuLimit == "9" }`:                              "cpu_limit",
		warnIf + `object.get(input.sandbox, "cpuLimit", "") == "9"`:                       "cpu_limit",
		warnIf + `object.get(input, ["sandbox", "imag"], "") == "9"`:                      "image",
		"import input.sandbox as s\n" + warnIf + `s.memoryLimit == "9"`:                   "memory_limit",
		warnIf + `input.userinfo.team == "a"`:                                             "userInfo",
		warnIf + `input.sandbox.envVars.ANY`:                                              "",
		warnIf + `input.sandbox.metadata.sandbox.any`:                                     "",
		warnIf + `input.object.any`:                                                       "",
		warnIf + `input.sandbox[_] == "none"`:                                             "",
		"mine if input.sandbox.mine\n" + warnIf + "mine with input.sandbox.mine as false": "",
	} {
		t.Run(rego, func(t *testing.T) {
			_, findings := engine.Load(t.Context(), withAdmissionRules(rego, ""), engine.Options{})
			if want == "" {
				equal(t, rules(findings), "")
				return
			}
			if len(findings) != 1 {
				t.Fatalf("got %v", findings)
			}
			equal(t, findings[0].Hint, fmt.Sprintf("did you mean %q?", want))
		})
	}
}

func TestTheRuleAtFaultIsBlamed(t *testing.T) {
	const innocent = `deny contains "x marks it" if input.sandbox.port == 1`
	for rego, want := range map[string]string{
		`deny contains "x" if input.sandbox.port > 1`: "denies-all",
		`deny contains {"msg": m} if m := lower("X")`: "denies-all",
		`deny[m] { m := input.sandbox.image }`:        "denies-all",
		`deny_all if input.sandbox.port > 1`:          "denies-all",
		`deny_all := [m | m := "x"]`:                  "denies-all",
		`deny if input.sandbox.port == 1`:             "a single value here, and a set at a.rego:2:1",
		`deny[m] if m := "x"`:                         "a map here, and a set at a.rego:2:1",
	} {
		t.Run(rego, func(t *testing.T) {
			c := withAdmissionRules(innocent, "")
			guilty := document.Source{Name: "x.rego", Data: []byte("package sandbox.admission\n" + rego)}
			c.Policies = append(c.Policies, guilty)
			_, findings := engine.Load(t.Context(), c, engine.Options{})
			if len(findings) != 1 || !strings.Contains(findings[0].String(), want) {
				t.Fatalf("got %v", findings)
			}
			equal(t, findings[0].Position.String(), "x.rego:2:1")
		})
	}
}
