package engine_test

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"helm-sandbox/examples"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

// plainEntry is a catalogue in YAML, to which a test may add fields or entries.
const plainEntry = "\n- name: a\n  description: A.\n  image: a:1\n"

func withPullPolicy(text string) string {
	return strings.Replace(defaultSandboxYAML(), "imagePullPolicy: IfNotPresent", text, 1)
}

// causes lists each finding's severity, rule, file and line.
func causes(findings finding.List) string {
	var lines []string
	for _, f := range findings {
		lines = append(lines, fmt.Sprintf("%s %s %s: %s", f.Severity, f.Rule, f.File, strings.TrimSpace(f.Source)))
	}
	return strings.Join(lines, "\n")
}

type lintCase struct{ name, fields, sandboxYAML, values, want string }

func runLintCases(t *testing.T, cases []lintCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, findings := engine.Load(t.Context(), configOf(plainEntry+c.fields, c.sandboxYAML, c.values), engine.Options{})
			equal(t, causes(findings), c.want)
		})
	}
}

func TestWhatKubernetesRefusesIsReportedAtTheLineThatCausedIt(t *testing.T) {
	const (
		inTemplate = "error kubernetes sandbox.yaml: "
		inValues   = "error kubernetes values.yaml: "
		inCatalog  = "error kubernetes templates.yaml: "
		container  = "  patch:\n   spec:\n    containers:\n    - name: sandbox\n      "
	)
	typo := withPullPolicy("imagePullPolicy: IfNotPresnt")
	runLintCases(t, []lintCase{
		{name: "sandbox.yaml", sandboxYAML: typo, want: inTemplate + "imagePullPolicy: IfNotPresnt"},
		{
			name: "sandbox.yaml, under a patch of the same container", sandboxYAML: typo,
			fields: container + "tty: true", want: inTemplate + "imagePullPolicy: IfNotPresnt",
		},
		{
			name: "a patch over another mistake", sandboxYAML: typo, fields: container + "imagePullPolicy: always",
			want: "warning kubernetes sandbox.yaml: imagePullPolicy: IfNotPresnt\n" + inCatalog + "imagePullPolicy: always",
		},
		{
			name:   "an item that has another index in the patch",
			fields: container + "ports:\n      - containerPort: 99\n        protocol: tcp", want: inCatalog + "protocol: tcp",
		},
		{
			name: "a parent's patch",
			fields: container + "imagePullPolicy: always\n" +
				"- {name: b, description: B., templateRef: a, patch: {spec: {hostname: b}}}",
			want: inCatalog + "imagePullPolicy: always",
		},
		{
			name:   "a subset's patch",
			fields: "  pool:\n   size: 1\n   subsets:\n   - name: s\n     size: 1\n     patch:\n      spec: {dnsPolicy: none}",
			want:   inCatalog + "spec: {dnsPolicy: none}",
		},
		{
			name: "a volume claim",
			fields: "  volumeClaimTemplates:\n  - metadata: {name: v}\n    spec:\n      accessModes: [ReadWriteOnce]\n" +
				"      resources: {requests: {storage: 1Gi}}\n      volumeMode: block",
			want: inCatalog + "volumeMode: block",
		},
		{
			name: "a list in the values", values: "tolerations:\n- {operator: Exists}\n- key: a\n  operator: exists",
			want: inValues + "operator: exists",
		},
		{
			name: "an item of a range", values: "sidecars:\n- name: s\n  image: s:1\n  imagePullPolicy: never",
			want: inValues + "imagePullPolicy: never",
		},
		{
			name: "a quoted scalar", values: "a: never\nb: never",
			sandboxYAML: withPullPolicy(`workingDir: /{{ .Values.a }}` + "\n          " + `imagePullPolicy: "{{ .Values.b }}"`),
			want:        inValues + "b: never",
		},
		{
			name: "a block printed by toYaml", values: "dns:\n  policy:\n    dnsPolicy: none",
			sandboxYAML: withPodLine("{{- toYaml .Values.dns.policy | nindent 6 }}"), want: inValues + "dnsPolicy: none",
		},
		{
			name: "a computed value", values: "b: NEVER", sandboxYAML: withPullPolicy("imagePullPolicy: {{ lower .Values.b }}"),
			want: inTemplate + "imagePullPolicy: {{ lower .Values.b }}",
		},
		{
			name: "an action after skipped ones", sandboxYAML: withPodLine(`{{- "dnsPolicy: none" | nindent 6 }}`),
			want: inTemplate + `{{- "dnsPolicy: none" | nindent 6 }}`,
		},
		{
			name: "a branch on arguments", sandboxYAML: withPodLine("{{ if .Sandbox.Args }}dnsPolicy: none{{ end }}"),
			want: inTemplate + "{{ if .Sandbox.Args }}dnsPolicy: none{{ end }}",
		},
		{
			name: "a branch on metadata", sandboxYAML: withPodLine("{{ if .Sandbox.Metadata.x }}dnsPolicy: none{{ end }}"),
			want: inTemplate + "{{ if .Sandbox.Metadata.x }}dnsPolicy: none{{ end }}",
		},
		{
			name: "only a bare image", sandboxYAML: typo, fields: container + "imagePullPolicy: Never",
			want: "warning kubernetes sandbox.yaml: imagePullPolicy: IfNotPresnt",
		},
		{
			name: "a lowered severity", sandboxYAML: typo, values: "policy: {severity: {kubernetes: warn}}",
			want: "warning kubernetes sandbox.yaml: imagePullPolicy: IfNotPresnt",
		},
		{
			name: "no replicas", sandboxYAML: strings.Replace(defaultSandboxYAML(), "replicas: 1", "replicas: 0", 1),
			want: "warning no-replicas sandbox.yaml: replicas: 0",
		},
	})
}

func TestAMadeUpRequestCausesNoRefusal(t *testing.T) {
	runLintCases(t, []lintCase{
		{name: "metadata in an enum", sandboxYAML: withPodLine("{{ with .Sandbox.Metadata.x }}dnsPolicy: {{ . }}{{ end }}")},
		{name: "a workdir in an enum", sandboxYAML: withPodLine("{{ with .Sandbox.Workdir }}dnsPolicy: {{ . }}{{ end }}")},
		{
			name:        "metadata as a whole probe",
			sandboxYAML: withPullPolicy("{{ with .Sandbox.Metadata.x }}livenessProbe: {{ fromJson . | toJson }}{{ end }}"),
		},
		{
			name:   "a patch that relies on the startup probe",
			fields: "  patch: {spec: {containers: [{name: sandbox, startupProbe: {periodSeconds: 5}}]}}",
		},
		{
			name: "a patch that replaces the startup probe",
			fields: "  noStartupProbe: true\n" +
				"  patch: {spec: {containers: [{name: sandbox, startupProbe: {exec: {command: [a]}}}]}}",
		},
	})
}

func TestAStoredConfigurationLoadsDespiteLaterRules(t *testing.T) {
	for _, c := range []struct {
		name, sandboxYAML, want string
		loads                   bool
	}{
		{"a later rule", withPullPolicy("imagePullPolicy: always"), "error kubernetes", true},
		{"an earlier rule", withPullPolicy("imagePullPolcy: Always"), "error unknown-field", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			cfg := configOf(plainEntry, c.sandboxYAML, "")
			saved, _ := engine.Load(t.Context(), cfg, engine.Options{})
			equal(t, saved == nil, true)
			stored, findings := engine.LoadStored(t.Context(), cfg, engine.Options{})
			equal(t, rules(findings), c.want)
			equal(t, stored != nil, c.loads)
			if c.loads {
				_, findings = stored.Render(sandbox.Request{Template: "a", Namespace: "n"}, engine.User{})
				equal(t, rules(findings), "")
			}
		})
	}
}

func TestAFaultOfAStubIsLeftForTheStubToLocate(t *testing.T) {
	e := compile(t, plainEntry, "", "policy: {podSecurity: baseline}")
	d := draft(t, e, sandbox.Request{Template: "a"})
	object := merged(t, d.Object, `spec: {template: {spec: {containers: [
    {name: b, image: "b:1", imagePullPolicy: never, securityContext: {procMount: Unmasked}}], hostUsers: true}}}`)

	invalid := e.Validate(d, object)
	equal(t, invalid[0].File, "")
	equal(t, invalid[0].Path[:5].String(), "spec.template.spec.containers.b")
	equal(t, causes(e.Admit(d, object, engine.User{})), "error pod-security : ")
}

func TestPodSecurityIsCheckedAtTheLevelThatTheValuesSet(t *testing.T) {
	const (
		baseline = "policy: {podSecurity: baseline}\n"
		sysctl   = "podSecurityContext:\n  sysctls:\n  - {name: kernel.msgmax, value: '1'}"
	)
	starter, err := fs.ReadFile(examples.Starter(), "values.yaml")
	if err != nil {
		t.Fatal(err)
	}
	// The starter's own rule, which reads secretWords, is not part of these cases.
	restricted := string(examples.Restrict(starter))
	restricted = strings.Replace(restricted, "\nsecretWords:", "\n# secretWords:", 1)
	runLintCases(t, []lintCase{
		{name: "no level", values: sysctl},
		{name: "the default pod", values: baseline},
		{
			name: "the values", values: baseline + sysctl,
			want: "error pod-security values.yaml: - {name: kernel.msgmax, value: '1'}",
		},
		{
			name: "all four missing settings", values: "policy: {podSecurity: restricted}",
			want: strings.TrimSpace(strings.Repeat("error pod-security built-in/sandbox.yaml: - name: sandbox\n", 4)),
		},
		{
			name: "the init container", values: restricted,
			fields: "  pool: {size: 1}\n  warmProcesses: [{name: w, command: [w]}]",
		},
		{
			name: "a patch", values: restricted, fields: "  patch:\n   spec:\n    securityContext: {runAsUser: 0}",
			want: "error pod-security templates.yaml: securityContext: {runAsUser: 0}",
		},
	})
}

func TestAFieldsOriginIsAPatchTheValuesOrSandboxYAML(t *testing.T) {
	e := compile(t, plainEntry+"  patch: {spec: {hostname: h}}", defaultSandboxYAML(),
		"nodeSelector: {pool: p}\nruntimeClassName: gvisr")
	d := draft(t, e, sandbox.Request{Template: "a"})
	for field, want := range map[string]string{
		"hostname":                     "templates.yaml",
		"nodeSelector":                 "values.yaml",
		"runtimeClassName":             "values.yaml",
		"automountServiceAccountToken": "sandbox.yaml",
	} {
		equal(t, d.Locate(finding.Path{"spec", "template", "spec", field}).File, want)
	}
}
