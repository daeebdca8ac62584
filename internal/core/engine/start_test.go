package engine_test

import (
	"cmp"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/config"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/sandbox"
)

const templates = `
- {name: none, image: 'a:1'}
- {name: plain, image: 'a:1', envVars: {A: a}, pool: {size: 1}}
- {name: two, image: 'a:1', cmd: serve, pool: {size: 1, warmupCmd: idle, probePort: 1, startupCmd: go, passEnv: true, resources: {cpu: 0},
    subsets: [{name: b, size: 1, patch: {spec: {nodeSelector: {cheap: "yes"}}}}]}}`

func TestARequestStartsWarmOnlyIfAMemberCanBecomeIt(t *testing.T) {
	type request = sandbox.Request
	for name, c := range map[string]struct {
		request
		// pod is a line that sandbox.yaml adds to the pod.
		pod, want string
	}{
		"no pool":                 {request{Template: "none"}, "", "has no pool"},
		"plain":                   {request{Template: "plain", User: "ann", Name: "box", Timeout: "5"}, "", "warm: plain"},
		"two phases":              {request{Template: "two"}, "", "warm: two two/b"},
		"another size":            {request{Template: "plain", Resources: apis.Resources{CPU: "1"}}, "", "warm: plain"},
		"another class":           {request{Template: "plain", Resources: apis.Resources{CPU: "1", Memory: "2000Mi"}}, "", "QoS class is Guaranteed"},
		"opted out":               {request{Template: "plain", Cold: true}, "", "no prewarming"},
		"elsewhere":               {request{Template: "plain", Namespace: "other"}, "", "cannot leave its namespace"},
		"another image":           {request{Template: "plain", Image: "b:1"}, "", "containers.sandbox.image"},
		"its own command":         {request{Template: "two", Cmd: "mine"}, "", "containers.sandbox.command"},
		"its own port":            {request{Template: "two", Port: "9"}, "", "containerPort"},
		"the template's variable": {request{Template: "plain", Env: map[string]string{"A": "a"}}, "", "warm: plain"},
		"a variable":              {request{Template: "plain", Env: map[string]string{"A": "b"}}, "", "sets the variable A"},
		"a passed variable":       {request{Template: "two", Env: map[string]string{"A": "b"}}, "", "warm: two"},
		"no shell's variable":     {request{Template: "two", Env: map[string]string{"a.b": "c"}}, "", "cannot pass the variable"},
		"unused metadata":         {request{Template: "plain", Metadata: map[string]string{"a": "b"}}, "", "warm: plain"},
		"the user in the pod":     {request{Template: "plain", User: "ann"}, "hostname: {{ .Sandbox.User }}", "in hostname"},
		"its name in the pod":     {request{Template: "plain", Name: "box"}, "hostname: {{ .Sandbox.Name }}", "in hostname"},
		"the member's name":       {request{Template: "plain"}, "hostname: {{ .Sandbox.Name }}", "warm: plain"},
		"members set apart":       {request{Template: "plain"}, "{{ if .Sandbox.IsPool }}hostname: idle{{ end }}", "another hostname"},
	} {
		files := config.Default()
		files.Templates.Data = []byte(templates)
		files.Templates.Name = "templates.yaml"
		files.SandboxTemplate.Data = []byte(strings.Replace(string(files.SandboxTemplate.Data), "      containers:", "      "+c.pod+"\n      containers:", 1))
		e, findings := engine.Compile(files, engine.Options{})
		if e == nil {
			t.Fatal(findings.Err())
		}
		c.Namespace = cmp.Or(c.Namespace, "sandboxes")
		d, findings := e.Draft(c.request)
		if d == nil {
			t.Fatalf("%s: %v", name, findings.Err())
		}
		verdict := engine.PlanStart(e, d)
		got := cmp.Or(verdict.Reason, "warm:")
		for _, p := range verdict.Pools {
			got += " " + p.Key
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
