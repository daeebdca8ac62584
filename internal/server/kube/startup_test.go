package kube

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

func TestAStartupIsDoneWhenThePodServes(t *testing.T) {
	now := time.Unix(1e9, 0)
	earlier := now.Add(-3 * time.Second)
	for name, c := range map[string]struct {
		progress startupProgress
		done     bool
	}{
		"the port is closed":             {startupProgress{}, false},
		"the command has ended":          {startupProgress{portOpenedAt: now}, true},
		"the command may yet end":        {startupProgress{commandRunning: true, portOpenedAt: now}, false},
		"the command is the server":      {startupProgress{commandRunning: true, portOpenedAt: earlier}, true},
		"something else opened the port": {startupProgress{true, true, earlier}, false},
	} {
		if got := c.progress.isDone(now); got != c.done {
			t.Errorf("%s: done is %t", name, got)
		}
	}
}

func TestATimeoutSaysWhatWasAwaited(t *testing.T) {
	startup := apis.Startup{Port: 8080, Timeout: time.Minute}
	for want, progress := range map[string]startupProgress{
		"port 8080 did not accept connections within 1m0s": {commandRunning: true},
		"startupCmd did not end within 1m0s":               {commandRunning: true, portOpenedAt: time.Unix(1, 0)},
	} {
		if got := progress.timeoutError(startup).Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
