package forwarder

import (
	"testing"
	"time"
)

func TestOnlyAHealthCheckGivesUpWithinASecond(t *testing.T) {
	for path, want := range map[string]bool{"/health": true, "/files": false} {
		if timeout := lookupTimeoutFor(target{path: path}); (timeout < time.Second) != want {
			t.Errorf("%s waits for %s", path, timeout)
		}
	}
}
