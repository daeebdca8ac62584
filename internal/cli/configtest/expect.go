package configtest

import (
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
)

// check holds an outcome to every expectation but the snapshot.
func (c *testCase) check(got outcome) []Failure {
	denials := got.findings.Only(finding.Error)
	if got.object == nil && len(c.Expect.Denied) == 0 {
		f := c.unmet(finding.Path{"expect"}, "the request was denied by %s", listRules(denials)).
			Hintf("if it should be, expect denied: [%s]", listRules(denials))
		return failuresOf(append(f.List(), denials...)...)
	}
	failures := c.checkRules("denied", c.Expect.Denied, denials)
	failures = append(failures, c.checkRules("warned", c.Expect.Warned, got.findings.Only(finding.Warning))...)
	if got.object == nil {
		return failures
	}
	return slices.Concat(failures, c.checkStart(got), c.checkObject(got.object))
}

// unmet returns the finding for an expectation that does not hold, at its line.
func (c *testCase) unmet(path finding.Path, format string, args ...any) finding.Finding {
	return finding.Errorf(ruleExpectation, format, args...).At(c.locate(path))
}

// checkRules checks the list under the key denied or warned against the findings of that severity.
func (c *testCase) checkRules(key string, want []string, found finding.List) []Failure {
	path := finding.Path{"expect", key}
	var unmet finding.List
	if want != nil && len(want) == 0 && len(found) > 0 {
		unmet = append(unmet, c.unmet(path, "no rule should have %s, but %s did", key, listRules(found)))
	}
	for i, rule := range want {
		if slices.Contains(rulesOf(found), rule) {
			continue
		}
		f := c.unmet(path.Child(strconv.Itoa(i)), "the rule %s should have %s, and did not", finding.Quote(rule), key)
		f.Hint = "no rule " + key
		if len(found) > 0 {
			f.Hint = "the rules that did are: " + listRules(found)
		}
		unmet = append(unmet, f)
	}
	if unmet == nil {
		return nil
	}
	return failuresOf(append(unmet, found...)...)
}

func rulesOf(findings finding.List) []string {
	var rules []string
	for _, f := range findings {
		rules = append(rules, f.Rule)
	}
	slices.Sort(rules)
	return slices.Compact(rules)
}

func listRules(findings finding.List) string { return strings.Join(rulesOf(findings), ", ") }

func (c *testCase) checkStart(got outcome) []Failure {
	path := finding.Path{"expect", "start"}
	isWarm := len(got.plan.Pools) > 0
	switch {
	case c.Expect.Start == "warm" && !isWarm:
		return failuresOf(c.unmet(path, "the start is cold, not warm: %s", got.plan.Reason))
	case c.Expect.Start == "cold" && isWarm:
		return failuresOf(c.unmet(path, "the start is warm, not cold: the pool %s can serve it", got.plan.Pools[0].Key))
	}
	return nil
}

func (c *testCase) checkObject(object manifest.Object) []Failure {
	want := c.Expect.object
	if want == nil {
		return nil
	}
	found := projectMap(manifest.ReplicaSet, want, object)
	diff := diffObjects(want, found)
	if diff == "" {
		return nil
	}
	path := objectPath.Child(manifest.ReplicaSet.Difference(want, found)...)
	return []Failure{{Finding: c.unmet(path, "the ReplicaSet differs from expect.object"), Diff: diff}}
}

// diffObjects returns a unified diff, which is empty if the two are the same.
func diffObjects(want, got manifest.Object) string {
	return udiff.Unified("expected", "actual", string(manifest.YAML(want)), string(manifest.YAML(got)))
}
