package stub_test

import (
	"testing"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/core/stub"
)

const (
	withDaemon = "helm-sandbox/envd: builtin, helm-sandbox/cmd: sleep"
	oneReplica = "spec: {replicas: 1}"
)

func TestAStubMayAskOnlyForAPauseThatItCanHave(t *testing.T) {
	e := newEngine(t, engine.Options{})
	for fields, want := range map[string]string{
		"helm-sandbox/on-timeout: stop":                "",
		"helm-sandbox/idle-timeout: never":             "",
		withDaemon + ", helm-sandbox/idle-timeout: 5m": "",

		"helm-sandbox/paused: 'true'":                    "pause helm-sandbox/paused",
		"helm-sandbox/on-timeout: pause":                 "request helm-sandbox/on-timeout",
		"helm-sandbox/idle-timeout: 5m":                  "request helm-sandbox/idle-timeout",
		withDaemon + ", helm-sandbox/idle-timeout: soon": "request helm-sandbox/idle-timeout",
		// The tests' sandbox.yaml has two replicas.
		withDaemon + ", helm-sandbox/paused: files":     "pause helm-sandbox/paused",
		withDaemon + ", helm-sandbox/on-timeout: pause": "pause helm-sandbox/on-timeout",
	} {
		_, findings := stub.Expand(e, newStub(t, annotations(fields)), ann)
		if got := outcome(findings.Only(finding.Error)); got != want {
			t.Errorf("%s: got %q, want %q", fields, got, want)
		}
	}
}

func pausable(t *testing.T) manifest.Object {
	t.Helper()
	return patched(t, expand(t, newEngine(t, engine.Options{}), newStub(t, annotations(withDaemon))), oneReplica)
}

func TestAnUpdateMayPauseAndResume(t *testing.T) {
	ofStub := pausable(t)
	ofAPI := patched(t, ofStub, annotations("status.helm-sandbox/team: blue, "+
		"helm-sandbox/template: null, helm-sandbox/envd: null, helm-sandbox/cmd: null"))
	for _, running := range []manifest.Object{ofStub, ofAPI} {
		paused := update(t, running, patched(t, running, annotations("helm-sandbox/paused: 'true'")))
		equal(t, jsonAt(paused, "metadata annotations helm-sandbox/paused"), `"true"`)
		resumed := update(t, paused, patched(t, paused, annotations("helm-sandbox/paused: null")))
		equal(t, jsonAt(resumed, "metadata annotations helm-sandbox/paused"), "null")
	}

	stopped := patched(t, ofStub, annotations(`status.helm-sandbox/pause: '{"phase": "stopped"}'`))
	for _, old := range []manifest.Object{stopped, patched(t, ofStub, "spec: {replicas: 2}")} {
		_, findings := stub.Update(old, patched(t, old, annotations("helm-sandbox/paused: 'true'")))
		equal(t, outcome(findings), "pause helm-sandbox/paused")
	}
}

func TestAnUpdateChangesOnlyTheTimeoutSettingThatItNames(t *testing.T) {
	object := pausable(t)
	for _, c := range []struct {
		fields string
		idle   int
		action apis.OnTimeout
	}{
		{"helm-sandbox/idle-timeout: 2m", 120, ""},
		{"helm-sandbox/on-timeout: pause", 120, apis.OnTimeoutPause},
		{"helm-sandbox/idle-timeout: null", 0, apis.OnTimeoutPause},
		{"helm-sandbox/on-timeout: delete", 0, ""},
	} {
		object = update(t, object, patched(t, object, annotations(c.fields)))
		if data := storedData(t, object); data.IdleTimeout != c.idle || data.OnTimeout != c.action {
			t.Errorf("%+v: got %d and %q", c, data.IdleTimeout, data.OnTimeout)
		}
	}
}

func TestApplyingAStoredSandboxsStubGivesItNoReplica(t *testing.T) {
	stored := patched(t, pausable(t), "spec: {replicas: 0}",
		annotations(`helm-sandbox/paused: 'true', status.helm-sandbox/pause: '{"phase": "stored"}'`))
	bare := newStub(t, annotations(withDaemon+", helm-sandbox/paused: 'true'"), oneReplica)
	equal(t, jsonAt(update(t, stored, bare), "spec replicas"), "0")
}
