package engine_test

import (
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const daemonTemplates = `
- {name: idle, image: "a:1", envd: builtin, aliases: [work], pool: {size: 1}}
- {name: defaults, templateRef: idle, user: 1000, workdir: /src}
- {name: started, image: "a:1", envd: builtin, pool: {size: 1, startupCmd: prepare}}
- {name: served, templateRef: started, port: 80, pool: {size: 1, startupCmd: serve}}
- {name: command, image: "a:1", envd: builtin, cmd: serve}
- {name: helper, image: "a:1", envd: builtin, warmProcesses: [{name: h, command: [serve]}]}
- {name: external, image: "a:1", envd: external, workdir: ., pool: {size: 1}}
- {name: plain, image: "a:1"}
- {name: quiet, image: "a:1", noStartupProbe: true}
`

func mainOf(d *engine.Draft) manifest.Object {
	return manifest.MainContainer(manifest.PodSpec(d.Object))
}

func variableOf(d *engine.Draft, name string) manifest.Object {
	return manifest.Named(manifest.Items(mainOf(d), "env"), name)
}

func TestTheDaemonsSettingsAreStoredWithTheSandbox(t *testing.T) {
	e := compile(t, daemonTemplates, "", "")
	tests := []struct {
		request sandbox.Request
		want    apis.EnvdSettings
		plan    string
	}{
		{sandbox.Request{Template: "plain"}, apis.EnvdSettings{Mode: "none"}, ""},
		{sandbox.Request{Template: "defaults", Envd: "none"}, apis.EnvdSettings{Mode: "none"}, ""},
		{sandbox.Request{Template: "external"}, apis.EnvdSettings{Mode: "external"}, ""},
		{sandbox.Request{Image: "a:1", Envd: "builtin"}, apis.EnvdSettings{Mode: "builtin"}, `"envd":{}`},
		{
			sandbox.Request{Template: "defaults"},
			apis.EnvdSettings{Mode: "builtin", User: "1000", Workdir: "/src"},
			`"envd":{"user":"1000","workdir":"/src"}`,
		},
		{
			sandbox.Request{Template: "defaults", Workdir: "/own"},
			apis.EnvdSettings{Mode: "builtin", User: "1000", Workdir: "/own"},
			`"envd":{"user":"1000","workdir":"/own"}`,
		},
	}
	for _, tt := range tests {
		d := draft(t, e, tt.request)
		equal(t, apis.EnvdSettingsOf(manifest.Strings(d.Object, "metadata", "annotations")), tt.want)
		plan := manifest.Text(variableOf(d, apis.InitPlanVariable), "value")
		if !strings.Contains(plan, tt.plan) || (plan == "") != (tt.plan == "") {
			t.Errorf("%+v has the plan %s", tt.request, plan)
		}
	}
}

func TestOnlyASandboxThatRunsSomethingWaitsForItsPort(t *testing.T) {
	e := compile(t, daemonTemplates, "", "")
	for template, want := range map[string]bool{"idle": false, "command": true, "helper": true, "external": true} {
		hasProbe := mainOf(draft(t, e, sandbox.Request{Template: template}))["startupProbe"] != nil
		if hasProbe != want {
			t.Errorf("%s: the container has a startup probe: %v", template, hasProbe)
		}
	}
	for template, want := range map[string]int{"started": 0, "served": 80} {
		equal(t, engine.PlanStart(e, draft(t, e, sandbox.Request{Template: template})).Startup.Port, want)
	}
}

func TestTheDaemonWorksWithAnySandboxYAML(t *testing.T) {
	const probes = `          ports: [{name: web, containerPort: 81}]
          readinessProbe: {httpGet: {port: web}}
          startupProbe: {exec: {command: ["true"]}, failureThreshold: 9}
          livenessProbe: {tcpSocket: {port: web}, timeoutSeconds: 5}
`
	d := draft(t, compile(t, daemonTemplates, smallSandboxYAML+probes, ""), sandbox.Request{Template: "idle"})
	equal(t, manifest.Text(variableOf(d, apis.InitPlanVariable), "value"),
		`{"processes":null,"readiness":{"httpGet":{"port":81}},"startup":{"exec":{"command":["true"]}},`+
			`"liveness":{"tcpSocket":{"port":81},"timeoutSeconds":5},"envd":{}}`)
	equal(t, string(manifest.JSON(mainOf(d)["startupProbe"])),
		`{"failureThreshold":9,"httpGet":{"path":"/startup","port":49981},"timeoutSeconds":2}`)
	equal(t, string(manifest.JSON(mainOf(d)["livenessProbe"])),
		`{"httpGet":{"path":"/liveness","port":49981},"timeoutSeconds":6}`)
	equal(t, manifest.Text(variableOf(d, apis.InitPodUIDVariable), "valueFrom", "fieldRef", "fieldPath"), "metadata.uid")
}

func TestAProbeThatTheDaemonCannotRunStaysTheKubelets(t *testing.T) {
	e := compile(t, daemonTemplates, smallSandboxYAML+"          livenessProbe: {grpc: {port: 81}}\n", "")
	d := draft(t, e, sandbox.Request{Template: "idle"})
	equal(t, string(manifest.JSON(mainOf(d)["livenessProbe"])), `{"grpc":{"port":81}}`)
}

func TestWhatTheDaemonWouldKeepFromRunningIsReported(t *testing.T) {
	e := compile(t, daemonTemplates, "", "")
	tests := []struct {
		request sandbox.Request
		want    string
	}{
		{sandbox.Request{Template: "idle"}, ""},
		{sandbox.Request{Template: "served"}, "warning envd"},
		{sandbox.Request{Template: "idle", Port: "80"}, "warning envd"},
		{sandbox.Request{Template: "plain", Envd: "builtin"}, "warning envd"},
		{sandbox.Request{Template: "plain", Envd: "builtin", Cmd: "serve"}, ""},
		{sandbox.Request{Template: "quiet", Envd: "builtin"}, ""},
		{sandbox.Request{Image: "a:1", Envd: "builtin"}, ""},
		{sandbox.Request{Image: "a:1", Envd: "builtin", Args: []string{"-v"}}, "error envd"},
		{sandbox.Request{Template: "idle", Args: []string{"-v"}}, "error envd"},
		{sandbox.Request{Template: "idle", Envd: "built-in"}, "error request"},
	}
	for _, tt := range tests {
		tt.request.Namespace = "ns"
		if _, findings := e.Draft(tt.request); rules(findings) != tt.want {
			t.Errorf("%+v: got %v", tt.request, findings)
		}
	}

	d := draft(t, e, sandbox.Request{Template: "idle"})
	replaced := merged(t, d.Object, "spec: {template: {spec: {containers: [{name: sandbox, command: [sh]}]}}}")
	equal(t, rules(e.Admit(d, replaced, engine.User{})), "error envd")
}

func TestLintWarnsOfAPortThatNothingServesAndNotOfMadeUpRequests(t *testing.T) {
	for fields, want := range map[string]string{
		``:                             "",
		`, "port": 80, "cmd": "serve"`: "",
		`, "port": 80`:                 "warning envd",
		`, "args": ["-v"]`:             "error envd",
	} {
		e := compile(t, `{"name": "a", "description": "A.", "image": "a:1", "envd": "builtin"`+fields+`}`, "", "")
		equal(t, rules(e.Lint()), want)
	}
}

func TestARestrictedPodWithAReadOnlyRootGetsAFolderToWorkIn(t *testing.T) {
	const restricted = `
policy: {podSecurity: restricted}
podSecurityContext: {runAsNonRoot: true, runAsUser: 1000, seccompProfile: {type: RuntimeDefault}}
securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
`
	const ownVolume = "volumes: [{name: own, emptyDir: {}}]\nvolumeMounts: [{name: own, mountPath: /home/}]"
	tests := []struct {
		template, values string
		want             bool
	}{
		{"idle", restricted, true},
		{"idle", "", false},
		{"defaults", restricted, false},
		{"idle", restricted + ownVolume, false},
	}
	for _, tt := range tests {
		e := compile(t, daemonTemplates, "", tt.values)
		d, findings := e.RenderOffline(sandbox.Request{Namespace: "ns", Template: tt.template}, engine.User{})
		if len(findings) > 0 {
			t.Fatal(findings)
		}
		equal(t, manifest.Named(manifest.Items(mainOf(d), "volumeMounts"), apis.InitHomeVolume) != nil, tt.want)
	}
}

func TestOnlyTheBuiltInDaemonLetsAnyVariableStartWarm(t *testing.T) {
	e := compile(t, daemonTemplates, "", "")
	env := map[string]string{"odd.name": "secret", "INSTANCE_NAME": "own"}
	d := draft(t, e, sandbox.Request{Template: "idle", Env: env})
	equal(t, engine.PlanStart(e, d).Startup.Env, []string{"INSTANCE_NAME", "odd.name"})
	equal(t, len(engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "external", Env: env})).Pools), 0)

	stored, _ := e.WithoutVariables(d)
	equal(t, stored.Sandbox.Name, d.Sandbox.Name)
	equal(t, strings.Contains(string(manifest.JSON(stored.Object)), "secret"), false)
	equal(t, variableOf(stored, apis.InitAwaitVariable) != nil, true)
	equal(t, engine.PlanStartOfObject(e, stored, stored.Object).Reason, "")
}

func TestAnAliasNamesItsTemplateAndIsNotInherited(t *testing.T) {
	e := compile(t, daemonTemplates, "", "")
	explanation := e.Explain(draft(t, e, sandbox.Request{Template: "work"}))
	equal(t, explanation.Template+" by "+explanation.MatchedBy, "idle by alias")
	equal(t, e.Catalog().Named("defaults").Aliases, nil)

	e = compile(t, daemonTemplates+`- {name: rival, image: "a:1", aliases: [work]}`, "", "")
	equal(t, rules(e.EntryErrors(e.Catalog().Named("rival"))), "error alias-duplicate")
}

func TestACatalogueWithoutBaseSaysHowToAddTheDefaultOne(t *testing.T) {
	_, findings := compile(t, daemonTemplates, "", "").Draft(sandbox.Request{Namespace: "ns", Template: "base"})
	equal(t, strings.Contains(findings[0].Hint, catalog.BaseEntry), true)

	suggested := compile(t, catalog.BaseEntry, "", "").Catalog().Named("base")
	builtIn := compileConfig(t, config.Default(), engine.Options{}).Catalog().Named("base")
	equal(t, suggested.Data, builtIn.Data)
}
