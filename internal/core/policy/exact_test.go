package policy_test

import "testing"

func TestRulesCalculateExactly(t *testing.T) {
	for _, truth := range []string{
		`5 * units.parse("10m") == units.parse("50m")`,
		`units.parse("1288490188800m") == units.parse("1.2Gi")`,
		`units.parse("500000u") == 0.5`,
		`units.parse("1gi") == 1073741824`,
		`0.1 + 0.2 == 0.3`,
		`0.3 - 0.1 == 0.2`,
		`0.07 / 0.01 == 7`,
		`0.1 / 0.3 > 0.33`,
		`sum([0.1, 0.2, 0.3, 0.01]) == 0.61`,
		`sum([]) == 0`,
		`product({0.01, 5}) == 0.05`,
		`1e200 * 1.5 > 1e200`,
		`2 * 3 == 6`,
		`{1, 2} - {1} == {2}`,
	} {
		if got := brief(admit(t, nil, `deny contains "holds" if `+truth)); got != "error: holds [team-policy]" {
			t.Errorf("%s: got %q", truth, got)
		}
	}
}

func TestADivisionByZeroStillFails(t *testing.T) {
	findings := admit(t, nil, `warn contains "holds" if 0.5 / 0 == 1`)
	if !findings.Failed() {
		t.Errorf("got %v", findings)
	}
}
