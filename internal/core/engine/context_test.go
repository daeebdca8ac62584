package engine_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/sandbox"
)

func TestWorkStopsWhenItsCallerHasGone(t *testing.T) {
	slowRule := configOf(oneTemplate, "", "")
	slowRule.Policies = []document.Source{{Name: "slow.rego", Data: []byte(`package sandbox.admission
deny contains "never" if {
	input.userInfo.username == "slow"
	r := numbers.range(1, 9999); some a in r; some b in r; a + b < 0
}`)}}
	slowLoop := defaultSandboxYAML() + `{{ if eq .Sandbox.User "slow" }}{{ range 99999999999 }}{{ end }}{{ end }}`
	for name, e := range map[string]*engine.Engine{
		"a rule": compileConfig(t, slowRule, engine.Options{}),
		"a loop": compile(t, oneTemplate, slowLoop, ""),
	} {
		t.Run(name, func(t *testing.T) {
			render := func(e *engine.Engine, user string) finding.List {
				_, findings := e.Render(sandbox.Request{Namespace: "n", Template: "a", User: user}, engine.User{Username: user})
				return findings
			}
			ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
			defer cancel()
			// The first caller leaves during the work, and the second before it.
			for _, user := range []string{"slow", "quick"} {
				if got := render(e.WithContext(ctx), user).Summary(); !strings.Contains(got, "caller has gone") {
					t.Errorf("%s gets %q", user, got)
				}
			}
			equal(t, rules(render(e, "quick")), "")
		})
	}
}

func TestALoadWhoseCallerHasGoneGivesNoEngine(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	e, findings := engine.LoadStored(ctx, configOf(oneTemplate, "", ""), engine.Options{})
	if e != nil || !strings.Contains(findings.Summary(), "caller has gone") {
		t.Errorf("got %v", findings)
	}
}
