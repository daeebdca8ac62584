package idle

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

func idleFor(durations ...time.Duration) (states []apis.DaemonState) {
	for _, duration := range durations {
		states = append(states, apis.DaemonState{Armed: true, IdleFor: duration})
	}
	return states
}

func TestASandboxIsDueOnlyWhenEveryDaemonHasBeenIdleForLongEnough(t *testing.T) {
	for name, c := range map[string]struct {
		states []apis.DaemonState
		isDue  bool
		delay  time.Duration
	}{
		"busy":                  {idleFor(0), false, time.Hour},
		"idle for a while":      {idleFor(time.Minute), false, 59 * time.Minute},
		"nearly due":            {idleFor(time.Hour - 1), false, minDelay},
		"due":                   {idleFor(time.Hour), true, retryDelay},
		"two pods, both idle":   {idleFor(2*time.Hour, 3*time.Hour), true, retryDelay},
		"two pods, one in use":  {idleFor(2*time.Hour, time.Minute), false, 59 * time.Minute},
		"a negative idle time":  {idleFor(-time.Hour), false, time.Hour},
		"no answer":             {nil, false, retryDelay},
		"not armed yet":         {[]apis.DaemonState{{IdleFor: time.Hour}}, false, retryDelay},
		"frozen during a drain": {[]apis.DaemonState{{Armed: true, Frozen: true, IdleFor: time.Hour}}, false, retryDelay},
	} {
		if isDue, delay := decide(time.Hour, c.states); isDue != c.isDue || delay != c.delay {
			t.Errorf("%s: got %t and %s, want %t and %s", name, isDue, delay, c.isDue, c.delay)
		}
	}
}
