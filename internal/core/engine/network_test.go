package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const networkTemplates = `
- {name: open, image: "a:1", pool: {size: 1}}
- name: proxied
  image: a:1
  envd: builtin
  envVars: {NO_PROXY: mine}
  network: {mode: block-all, allowDomains: [a.test]}
  patch: {spec: {initContainers: [{name: early, image: "a:1"}, {name: network-fence, image: "mine:1"}]}}
  pool: {size: 1, subsets: [{name: s, size: 1, patch: {spec: {initContainers: [{name: earlier, image: "a:1"}]}}}]}`

func initContainersOf(object manifest.Object) string {
	var names []string
	for _, container := range manifest.Items(manifest.PodSpec(object), "initContainers") {
		names = append(names, manifest.Text(container, "name"))
	}
	return strings.Join(names, " ")
}

func TestTheFenceComesFirstWhateverAPatchSays(t *testing.T) {
	e := compile(t, networkTemplates, "", "policy: {requireNetworkPolicy: true}")
	d := draft(t, e, sandbox.Request{Template: "proxied"})
	equal(t, initContainersOf(d.Object), "network-fence early sandbox-init")
	equal(t, string(manifest.JSON(sandbox.FenceOf(d.Object)["command"])), `["/sandbox-init","fence","--require"]`)
	for _, pool := range e.Pools(d.Match.Entry) {
		equal(t, strings.Fields(initContainersOf(pool.Sample.Object))[0], apis.FenceContainerName)
	}
	equal(t, initContainersOf(draft(t, e, sandbox.Request{Template: "open"}).Object), "")
}

func TestIsolationFencesEverySandbox(t *testing.T) {
	e := compileConfig(t, configOf(networkTemplates, "", ""), engine.Options{IsolateSandboxes: true})
	for namespace, isGated := range map[string]bool{"sandboxes": false, "far": true} {
		d := draft(t, e, sandbox.Request{Template: "open", Namespace: namespace})
		equal(t, initContainersOf(d.Object), apis.FenceContainerName)
		equal(t, sandbox.RecordPrerequisites(d.Object, e.Prerequisites(d)), isGated)
	}
}

func TestAProxiedPodKeepsItsOwnVariablesAndStartsWarm(t *testing.T) {
	e := compile(t, networkTemplates, "", "")
	d := draft(t, e, sandbox.Request{Template: "proxied", Env: map[string]string{"HTTP_PROXY": "x"}, LiteralEnv: true})
	env := manifest.Items(manifest.MainContainer(manifest.PodSpec(d.Object)), "env")
	equal(t, manifest.Text(manifest.Named(env, "NO_PROXY"), "value"), "mine")
	equal(t, manifest.Text(manifest.Named(env, "HTTPS_PROXY"), "value"),
		"http://sandbox:$(SANDBOX_EGRESS_POD)@$(SANDBOX_EGRESS_ADDRESS)")
	equal(t, engine.PlanStart(e, d).Reason, "")
}

func TestANarrowedRequestStartsWarmUnderItsOwnLabel(t *testing.T) {
	e := compile(t, networkTemplates, "", "")
	narrowing := &apis.Narrowing{DenyCidrs: []string{"0.0.0.0/0"}}
	d, findings := e.Render(sandbox.Request{Template: "open", Namespace: "sandboxes", Narrowing: narrowing}, engine.User{})
	equal(t, rules(findings), "")
	equal(t, initContainersOf(d.Object), apis.FenceContainerName)
	equal(t, strings.HasPrefix(manifest.Text(d.Object, "metadata", "labels", apis.LabelNetwork), "narrowed-"), true)
	equal(t, engine.PlanStart(e, d).Reason, "")
}

func TestWithoutTheProxyDomainRulesAreRefused(t *testing.T) {
	e := compileConfig(t, configOf(networkTemplates, "", ""), engine.Options{LacksEgress: true})
	_, findings := e.Draft(sandbox.Request{Template: "proxied", Namespace: "sandboxes"})
	equal(t, rules(findings), "error network-proxy")
	if lint := e.Lint(); lint.Failed() || !strings.Contains(rules(lint), "network-proxy") {
		t.Errorf("lint gives %v", lint)
	}
}
