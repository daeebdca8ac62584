package engine_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
)

const oneTemplate = `{"name": "a", "image": "ghcr.io/a/a:1"}`

func TestTheAdmissionRulesSeeTheRequestAndTheUser(t *testing.T) {
	c := configOf(oneTemplate, "", "policy: {allowedRegistries: [ghcr.io], maxCPU: 2}")
	c.Policies = []document.Source{{Name: "own.rego", Data: []byte(`package sandbox.admission
deny contains "no" if {
	input.userInfo.username == "guest"
	input.userInfo.groups == []
	input.sandbox.template == "a"
	input.object.kind == "ReplicaSet"
}`)}}
	e := compileConfig(t, c, engine.Options{})
	for _, c := range []struct {
		request    sandbox.Request
		user, want string
	}{
		{user: "ann"},
		{user: "guest", want: "error team-policy"},
		{request: sandbox.Request{Image: "docker.io/b:1"}, want: "error allowed-registries"},
		{request: sandbox.Request{Image: "ghcr.io/a/b"}, want: "warning image-latest"},
		{request: sandbox.Request{Resources: apis.Resources{CPU: "3"}}, want: "error max-cpu"},
		{request: sandbox.Request{Metadata: map[string]string{"runtimeClassName": "runc"}}, want: "error locked-metadata"},
	} {
		c.request.Namespace = "ns"
		c.request.Template = "a"
		d, findings := e.Render(c.request, engine.User{Username: c.user})
		equal(t, rules(findings), c.want)
		equal(t, d == nil, findings.Failed())
	}
}

func TestOnlyATeamsOwnBuiltImagesAreTrusted(t *testing.T) {
	c := configOf(oneTemplate, "", "policy: {allowedRegistries: [ghcr.io]}")
	shared := compileConfig(t, c, engine.Options{BuildRegistry: "builds.example"})
	image := catalog.TeamRepository("builds.example", "blue") + "templates/b:1"
	for team, want := range map[string]string{"blue": "", "red": "error allowed-registries"} {
		e, _ := shared.With(team, []byte(`{"name": "b", "image": "`+image+`"}`))
		_, findings := e.Render(sandbox.Request{Namespace: "ns", Template: "b"}, engine.User{})
		equal(t, rules(findings), want)
	}
}

func TestARuleThatCameLaterBlocksOnlyANewSize(t *testing.T) {
	before := compile(t, oneTemplate, "", "")
	after := compile(t, oneTemplate, "", "policy: {allowedRegistries: [quay.io], maxCPU: 2}")
	for _, c := range []struct{ name, from, to, want string }{
		{"the same size, above the maximum", "4", "4", ""},
		{"a smaller size, still above it", "4", "3", "error max-cpu"},
		{"a size below it", "4", "1", ""},
		{"a size that crosses it", "1", "3", "error max-cpu"},
	} {
		t.Run(c.name, func(t *testing.T) {
			old := draft(t, before, sandbox.Request{Template: "a", Name: "box", Resources: apis.Resources{CPU: c.from}})
			changed := draft(t, before, sandbox.Request{Template: "a", Name: "box", Resources: apis.Resources{CPU: c.to}})
			equal(t, rules(after.AdmitChange(old.Object, changed.Object, engine.User{})), c.want)
		})
	}
}

func TestAnUpdateCannotAddASecondFindingOfAKnownRule(t *testing.T) {
	e := compile(t, oneTemplate, "", "")
	old := draft(t, e, sandbox.Request{Template: "a"}).Object
	changed := merged(t, old, "spec: {template: {spec: {containers: [{name: side, image: 'ghcr.io/a/b:1'}]}}}")
	strict := compile(t, oneTemplate, "", "policy: {allowedRegistries: [quay.io]}")
	equal(t, rules(strict.AdmitChange(old, changed, engine.User{})), "error allowed-registries")
}
