package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/policy"
)

const ruleDeniesAll = "denies-all"

// sampleUser sends the made-up requests that the custom rules see.
var sampleUser = User{Username: "sample"}

// These bound the search for a user whom the rules let in.
const (
	maxTriedNames     = 200
	maxTriedTemplates = 5
)

// The verdicts that need no reason.
const (
	verdictAllowed = "allowed"
	verdictDenied  = "denied"
)

// verdictOf says whether findings let a request in, and if not, why.
func verdictOf(findings finding.List) string {
	if !findings.Failed() {
		return verdictAllowed
	}
	var reasons []string
	for _, f := range findings.Only(finding.Error) {
		reasons = append(reasons, fmt.Sprintf("%s [%s]", f.Message, f.Rule))
	}
	slices.Sort(reasons)
	return verdictDenied + ": " + strings.Join(slices.Compact(reasons), "; ")
}

// checkSomeRequestPasses warns if the custom admission rules deny the plain request of every template.
func (e *Engine) checkSomeRequestPasses() finding.List {
	if !e.policies.HasCustom(policy.Admission) {
		return nil
	}
	var denied []*Draft
	var denials finding.List
	// deniedDrafts holds the draft of each denial.
	var deniedDrafts []*Draft
	for _, entry := range e.catalog.Entries {
		d, _ := e.Sample(entry)
		if d == nil {
			continue // The linter says why.
		}
		findings := e.customDenials(d, sampleUser)
		if len(findings) == 0 {
			return nil
		}
		denied = append(denied, d)
		denials = append(denials, findings...)
		deniedDrafts = append(deniedDrafts, slices.Repeat([]*Draft{d}, len(findings))...)
		if exceedsLimit(findings) {
			break
		}
	}
	if len(denied) == 0 {
		return nil
	}
	if !exceedsLimit(denials) && e.admitsSomeUser(denied[:min(len(denied), maxTriedTemplates)]) {
		return nil
	}
	chosen := mostFrequent(denials)
	denial := denials[chosen]
	const message = "the custom rules deny the plain request of every template, as in: %s [%s]"
	return finding.Warnf(ruleDeniesAll, message, denial.Message, denial.Rule).
		At(e.policies.Locate(policy.Admission, inputAs(deniedDrafts[chosen], sampleUser), denial)).
		Hintf("correct the rule; if every request must add something, set policy.severity.%s to off", ruleDeniesAll).
		List()
}

// customDenials returns the custom rules' errors for a draft, as one user's sandbox.
func (e *Engine) customDenials(d *Draft, user User) finding.List {
	return e.policies.Custom(policy.Admission, inputAs(d, user)).Only(finding.Error)
}

// inputAs returns the custom rules' input for a draft, as one user's sandbox.
func inputAs(d *Draft, user User) manifest.Object {
	owned := &Draft{Sandbox: new(*d.Sandbox)}
	owned.Sandbox.User = user.Username
	return customInput(owned, d.Object, user)
}

// admitsSomeUser tells a rule that lets only some people in from one that lets nobody in. Such a rule names its
// people, groups or teams in its own text or in the values, so each of those words is tried as all three.
func (e *Engine) admitsSomeUser(drafts []*Draft) bool {
	names := append(e.policies.Literals(), wordsOf(e.values.Data)...)
	var users []User
	for _, name := range names[:min(len(names), maxTriedNames)] {
		users = append(users,
			User{Username: name, Team: name, Groups: []string{name}},
			User{Username: name, Team: name, Groups: names},
		)
	}
	for _, user := range users {
		for _, d := range drafts {
			findings := e.customDenials(d, user)
			if len(findings) == 0 || exceedsLimit(findings) {
				return len(findings) == 0
			}
		}
	}
	return false
}

// wordsOf returns the keys and the texts in a value.
func wordsOf(value any) []string {
	var words []string
	switch v := value.(type) {
	case string:
		words = append(words, v)
	case []any:
		for _, item := range v {
			words = append(words, wordsOf(item)...)
		}
	case manifest.Object:
		for _, key := range manifest.Keys(v) {
			words = append(words, key)
			words = append(words, wordsOf(v[key])...)
		}
	}
	return words
}

// mostFrequent returns the index of a finding of the rule that has the most findings.
func mostFrequent(findings finding.List) int {
	counts := map[string]int{}
	for _, f := range findings {
		counts[f.Rule]++
	}
	most := slices.Max(slices.Collect(maps.Values(counts)))
	return slices.IndexFunc(findings, func(f finding.Finding) bool { return counts[f.Rule] == most })
}
