package engine_test

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/sandbox"
)

const pooledTemplates = `
- {name: none, image: 'a:1'}
- {name: plain, image: 'a:1', envVars: {A: a}, pool: {size: 1}}
- name: two
  image: 'a:1'
  cmd: serve
  pool: {size: 1, warmupCmd: idle, probePort: 1, startupCmd: go, passEnv: true, resources: {cpu: 0},
    subsets: [{name: b, size: 1, patch: {spec: {nodeSelector: {cheap: "yes"}}}}]}
- {name: refers, image: 'a:1', envVars: {B: $(A)}, pool: {size: 1, startupCmd: go, passEnv: true}}
- name: disk
  image: 'a:1'
  pool: {size: 1}
  volumeClaimTemplates:
    - {metadata: {name: data}, spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
- name: labelled
  image: 'a:1'
  pool: {size: 1}
  patch:
    spec:
      containers:
        - {name: sandbox, env: [{name: WHO, valueFrom: {fieldRef: {fieldPath: "metadata.labels['sbx-user']"}}}]}`

func TestARequestStartsWarmOnlyIfAMemberCanBecomeIt(t *testing.T) {
	type request = sandbox.Request
	for _, c := range []struct {
		name string
		request
		// pod is a line that sandbox.yaml adds to the pod.
		pod, want string
	}{
		{"no pool", request{Template: "none"}, "", "has no pool"},
		{"plain", request{Template: "plain", User: "ann", Name: "box", Timeout: "5"}, "", "warm: plain"},
		{"two phases", request{Template: "two"}, "", "warm: two two/b"},
		{"another size", request{Template: "plain", Resources: apis.Resources{CPU: "1"}}, "", "warm: plain"},
		{
			"another class", request{Template: "plain", Resources: apis.Resources{CPU: "1", Memory: "2000Mi"}},
			"", "QoS class is Guaranteed",
		},
		{"opted out", request{Template: "plain", Cold: true}, "", "no prewarming"},
		{"elsewhere", request{Template: "plain", Namespace: "other"}, "", "cannot leave its namespace"},
		{"another image", request{Template: "plain", Image: "b:1"}, "", "containers.sandbox.image"},
		{"its own command", request{Template: "two", Cmd: "mine"}, "", "containers.sandbox.command"},
		{"its own port", request{Template: "two", Port: "9"}, "", "containerPort"},
		{"the template's variable", request{Template: "plain", Env: map[string]string{"A": "a"}}, "", "warm: plain"},
		{"a variable", request{Template: "plain", Env: map[string]string{"A": "b"}}, "", "sets the variable A"},
		{"a passed variable", request{Template: "two", Env: map[string]string{"A": "b"}}, "", "warm: two"},
		{"a reference", request{Template: "two", Env: map[string]string{"A": "$(B)"}}, "", "A is part of a $(NAME)"},
		{"an escaped one", request{Template: "two", Env: map[string]string{"A": "$$(B)"}}, "", "warm: two"},
		{"a literal one", request{Template: "two", Env: map[string]string{"A": "$(B)"}, LiteralEnv: true}, "", "warm: two"},
		{"one to it", request{Template: "refers", Env: map[string]string{"A": "b"}}, "", "A is part of a $(NAME)"},
		{
			"no shell's variable", request{Template: "two", Env: map[string]string{"a.b": "c"}},
			"", "cannot pass the variable",
		},
		{"unused metadata", request{Template: "plain", Metadata: map[string]string{"a": "b"}}, "", "warm: plain"},
		{"the user in the pod", request{Template: "plain", User: "ann"}, "hostname: {{ .Sandbox.User }}", "in hostname"},
		{"its name in the pod", request{Template: "plain", Name: "box"}, "hostname: {{ .Sandbox.Name }}", "in hostname"},
		{"the member's name", request{Template: "plain"}, "hostname: {{ .Sandbox.Name }}", "warm: plain"},
		{
			"members set apart", request{Template: "plain"},
			"{{ if .Sandbox.IsPool }}hostname: idle{{ end }}", "another hostname",
		},
		{"its own volume claim", request{Template: "disk", Name: "box"}, "", "warm: disk"},
		{"a label in a variable", request{Template: "labelled", User: "ann"}, "", "the variable WHO holds a label"},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := compile(t, pooledTemplates, withPodLine(c.pod), "")
			plan := engine.PlanStart(e, draft(t, e, c.request))
			got := cmp.Or(plan.Reason, "warm:")
			for _, pool := range plan.Pools {
				got += " " + pool.Key
			}
			if !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestTheFinalObjectDecidesTheStart(t *testing.T) {
	e := compile(t, pooledTemplates, "", "")
	for _, c := range []struct{ name, change, reason string }{
		{"two replicas", "spec: {replicas: 2}", "only a sandbox of one replica starts warm"},
		{"our own gate", "spec: {template: {spec: {schedulingGates: [{name: helm-sandbox/start}]}}}", ""},
		{"the API server's default", "spec: {template: {spec: {dnsPolicy: ClusterFirst}}}", ""},
		{
			"a field of a later Kubernetes", "spec: {template: {spec: {future: true}}}",
			"the request's pod differs from the pool's in future",
		},
	} {
		d := draft(t, e, sandbox.Request{Template: "plain", Name: "box"})
		if got := engine.PlanStartOfObject(e, d, merged(t, d.Object, c.change)).Reason; got != c.reason {
			t.Errorf("%s: got the reason %q, want %q", c.name, got, c.reason)
		}
	}
}

func TestAClaimedMemberRunsTheStartupCommandWithTheRequestsVariables(t *testing.T) {
	e := compile(t, pooledTemplates, "", "")
	plan := engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "two", Env: map[string]string{"B": "1", "A": "2"}}))
	equal(t, plan.Startup.Command, "go")
	equal(t, plan.Startup.Env, []string{"A", "B"})
	equal(t, plan.Startup.Port, 8080)

	plan = engine.PlanStart(e, draft(t, e, sandbox.Request{Template: "plain"}))
	equal(t, plan.Startup.Needed(), false)
}

func TestASandboxRecordsHowItStarts(t *testing.T) {
	warm := engine.StartPlan{Pools: []*engine.Pool{{Key: "a"}, {Key: "a/b"}}}
	for _, c := range []struct {
		plan                  engine.StartPlan
		memberReady           bool
		start, reason, demand string
	}{
		{warm, true, "warm", "claiming a member of the pool", "a"},
		{warm, false, "cold", "no member of the pool was ready", "a"},
		{engine.StartPlan{Reason: "why"}, true, "cold", "why", ""},
	} {
		object := manifest.Object{}
		isWarm := c.plan.Annotate(object, c.memberReady, time.Unix(0, 0))
		annotations := manifest.Strings(object, "metadata", "annotations")
		equal(t, isWarm, c.start == "warm")
		equal(t, annotations[apis.AnnotationStart], c.start)
		equal(t, annotations[apis.AnnotationReason], c.reason)
		equal(t, annotations[apis.AnnotationDemand], c.demand)
		equal(t, annotations[apis.AnnotationCreated], "1970-01-01T00:00:00Z")
	}
}
