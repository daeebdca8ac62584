package engine_test

import (
	"testing"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
)

const explainedTemplates = `
- {name: base, image: 'a:1', network: {mode: allow-all}, patch: {spec: {hostname: a}}, pool: {size: 1}}
- {name: child, templateRef: base, network: {mode: block-all}, patch: {spec: {subdomain: b}}}
- {name: any, type: dynamic, image: 'a/<name>:<version>', pattern: '^a-(?P<name>\w+)\.(?P<version>\d+)$'}`

func TestAnExplanationSaysHowTheTemplateWasFound(t *testing.T) {
	e := compile(t, explainedTemplates, "", "")
	for want, request := range map[string]sandbox.Request{
		"name":    {Template: "base"},
		"pattern": {Template: "a-b.1"},
		"image":   {Image: "b:1"},
		"default": {},
	} {
		d := draft(t, e, request)
		explanation := engine.PlanStart(e, d).Explain(e, d)
		equal(t, explanation.MatchedBy, want)
		equal(t, explanation.Warm, want == "name")
	}
}

func TestAnExplanationListsEveryPatchButOnlyTheLastNetwork(t *testing.T) {
	e := compile(t, explainedTemplates, "", "")
	values := e.Explain(draft(t, e, sandbox.Request{Template: "child"})).Values
	equal(t, values[len(values)-4:], []engine.Value{
		{Field: "templateRef", Value: `"base"`, From: "template child"},
		{Field: "patch", Value: `{"spec":{"hostname":"a"}}`, From: "template base"},
		{Field: "patch", Value: `{"spec":{"subdomain":"b"}}`, From: "template child"},
		{Field: "network", Value: `{"mode":"block-all"}`, From: "template child"},
	})
}

func TestADynamicTemplateCannotBeAskedForByName(t *testing.T) {
	e := compile(t, explainedTemplates, "", "")
	for _, id := range []string{"any", "absent"} {
		_, findings := e.Draft(sandbox.Request{Namespace: "ns", Template: id})
		equal(t, rules(findings), "error template-not-found")
	}
	equal(t, draft(t, e, sandbox.Request{Template: "any", Image: "b:1"}).Sandbox.Image, "b:1")
}
