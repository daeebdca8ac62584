package sandboxes

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

func TestANewTimeoutCountsFromTheSandboxsCreation(t *testing.T) {
	set := TimeoutChange{Remaining: time.Minute}
	extend := TimeoutChange{Remaining: time.Minute, ExtendOnly: true}
	for _, test := range []struct {
		name      string
		change    TimeoutChange
		current   int
		age       time.Duration
		want      int
		wantStore bool
	}{
		{"set later", set, 30, 10 * time.Second, 70, true},
		{"set earlier", set, 300, 10 * time.Second, 70, true},
		{"set on a sandbox with no timeout", set, apis.NoTimeout, 10 * time.Second, 70, true},
		{"rounded up", set, 30, 10*time.Second + time.Millisecond, 71, true},
		{"at least one second", TimeoutChange{}, 30, 0, 1, true},
		{"extended", extend, 69, 10 * time.Second, 70, true},
		{"ends then already", extend, 70, 10 * time.Second, 70, false},
		{"ends later already", extend, 300, 10 * time.Second, 300, false},
		{"never ends", extend, apis.NoTimeout, 10 * time.Second, -1, false},
	} {
		got, store := test.change.apply(test.current, test.age)
		if got != test.want || store != test.wantStore {
			t.Errorf("%s: got %d, %t; want %d, %t", test.name, got, store, test.want, test.wantStore)
		}
	}
}
