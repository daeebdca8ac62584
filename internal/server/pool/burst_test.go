package pool

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestDeferredWritesWaitForTheLastStartOfABurst(t *testing.T) {
	for name, c := range map[string]struct {
		starts       []time.Duration
		cancel, want time.Duration
	}{
		"no start":         {nil, time.Hour, 0},
		"two starts":       {[]time.Duration{10 * time.Millisecond, 30 * time.Millisecond}, time.Hour, 30 * time.Millisecond},
		"a slow start":     {[]time.Duration{time.Minute}, time.Hour, maxDeferral},
		"the server stops": {[]time.Duration{time.Minute}, time.Millisecond, time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			var starts burst
			starts.join()() // An earlier burst makes no difference.
			for _, length := range c.starts {
				time.AfterFunc(length, starts.join())
			}
			ctx, cancel := context.WithTimeout(t.Context(), c.cancel)
			defer cancel()
			began := time.Now()
			starts.awaitEnd(ctx)
			if waited := time.Since(began); waited != c.want {
				t.Errorf("%s: waited %s, want %s", name, waited, c.want)
			}
		})
	}
}
