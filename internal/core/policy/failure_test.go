package policy_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/policy"
)

func hasOnly(findings finding.List, text string) bool {
	return len(findings) == 1 && strings.Contains(findings[0].Brief(), text)
}

func TestAMistakeInCustomRulesGivesOneFindingAtItsPlace(t *testing.T) {
	const noNetwork = " [rego] (rules have no network access"
	for _, tc := range []struct{ text, want string }{
		{admission + "deny contains 1 if {\n\t]\n}", "a.rego:3:2: error: unexpected ] token"},
		{admission + "deny contains msg if true", "var msg is unsafe [rego] (correct the rule"},
		{admission + "deny if http.send({})", "a.rego:2:9: error: undefined function http.send" + noNetwork},
		{admission + "deny { http.send({}) }", "undefined function http.send" + noNetwork},
		{admission + `deny if net.lookup_ip_addr("")`, "undefined function net.lookup_ip_addr" + noNetwork},
		{admission + "deny if opa.runtime()", "undefined function opa.runtime [rego] (correct the rule"},
		{admission + "# caf\xe9", "a.rego:2:6: error: byte 0xE9 is not UTF-8"},
		{"package main\ndeny contains 1\nwarn contains 2", "a.rego:1:1: warning: the rules of package main never run"},
	} {
		set, findings := compile(nil, file("a.rego", tc.text))
		if !hasOnly(findings, tc.want) {
			t.Errorf("%s\n got %s\nwant %s", tc.text, brief(findings), tc.want)
		}
		if set.HasCustom(policy.Admission) {
			t.Errorf("%s: the rules would run", tc.text)
		}
	}
}

func TestTheKeysOfOneConfigMapAreSeparateFiles(t *testing.T) {
	key := func(name, rules string) document.Source {
		return document.Source{Name: "config.yaml", Key: name, Data: []byte(admission + rules)}
	}
	set := mustCompile(t, nil,
		key("a.rego", `deny contains "a"`),
		key("b.rego", `deny contains "b"`),
		key("b_test.rego", `deny contains "only in tests"`),
	)
	const want = "error: a [team-policy]\nerror: b [team-policy]"
	if got := brief(set.Custom(policy.Admission, nil)); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestARuleThatFailsDeniesWhateverTheSettings(t *testing.T) {
	const tooLong = "the range is longer than the limit of 100000 [policy-failed]"
	for _, tc := range []struct{ rules, want string }{
		{`warn if 1 / 0`, "a.rego:2:9: error: a rule failed: div: divide by zero [policy-failed]"},
		{`warn if numbers.range(0, 100001)`, tooLong},
		{`warn if numbers.range(100001, 0)`, tooLong},
		{`warn if numbers.range_step(0, 200002, 2)`, tooLong},
	} {
		findings := admit(t, severity(policy.RuleFailed, "off"), tc.rules)
		if !findings.Failed() || !hasOnly(findings, tc.want) {
			t.Errorf("%s\n got %s\nwant %s", tc.rules, brief(findings), tc.want)
		}
	}
}

func TestAMessageOfOPANamesTheUsersFile(t *testing.T) {
	const conflict = "both := 1\nboth := 2 if true\n"
	_, twoDefaults := compile(nil, file("a.rego", admission+"default a := 1\ndefault a := 2"))
	withTest := mustCompile(t, nil, file("a_test.rego", admission+conflict+"test_both if both"))
	for _, tc := range []struct {
		findings finding.List
		want     string
	}{
		{twoDefaults, "a.rego:2"},
		{admit(t, nil, conflict+"warn if both"), "a.rego:2"},
		{withTest.Test(t.Context()), "a_test.rego:2"},
	} {
		if len(tc.findings) != 1 || !strings.Contains(tc.findings[0].Message, tc.want) {
			t.Errorf("got %s\nwant a message that names %s", brief(tc.findings), tc.want)
		}
	}
}

func TestAWideRangeWithFewStepsIsAllowed(t *testing.T) {
	findings := admit(t, nil, `warn contains count(numbers.range_step(0, 1000000, 500000))`)
	if got := brief(findings); got != "warning: 3 [team-policy]" {
		t.Errorf("got %s", got)
	}
}

func TestInputThatRegoCannotHoldIsDenied(t *testing.T) {
	findings := mustCompile(t, nil).BuiltIn(policy.Admission, func() {})
	if !findings.Failed() || !hasOnly(findings, "[policy-failed]") {
		t.Errorf("got %s", brief(findings))
	}
}

func TestASlowRuleStopsAtTheTimeLimit(t *testing.T) {
	t.Parallel()
	findings := admit(t, nil, `warn if {
		some a in numbers.range(1, 100000)
		some b in numbers.range(1, 100000)
		a + b < 0
	}`)
	if !hasOnly(findings, "error: the policies take longer than the limit of 2s [limit]") {
		t.Errorf("got %s", brief(findings))
	}
}

func TestTheTestsOfCustomRulesAreRun(t *testing.T) {
	t.Parallel()
	const rules = admission + `deny contains "no" if input.user == "ann"`
	for _, tc := range []struct{ rules, test, want string }{
		{rules, `test_ann if deny["no"] with input.user as "ann"`, ""},
		{rules, `test_values if data.values.zone == "eu"`, ""},
		{rules, `todo_test_later if false`, ""},
		{rules, `test_bob if deny["no"] with input.user as "bob"`, "a_test.rego:2:1: error: test_bob fails [rego-test]"},
		{rules, "both := 1\nboth := 2 if true\ntest_both if both", "test_both fails: a rule failed: "},
		{rules, `test_syntax if ]`, "a_test.rego:2:16: error: unexpected ] token"},
		{rules, `test_network if http.send({})`, "rules have no network access"},
		// The mistake in the rules has been reported already.
		{admission + "deny if ]", `test_never if false`, ""},
		{admission + "deny if absent(1)", `test_never if false`, ""},
	} {
		set, _ := compile(nil, file("a.rego", tc.rules), file("a_test.rego", admission+tc.test))
		got := brief(set.Test(t.Context()))
		if (got == "") != (tc.want == "") || !strings.Contains(got, tc.want) {
			t.Errorf("%s\n got %s\nwant %s", tc.test, got, tc.want)
		}
	}
}
