package pool

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

func startWriting(t *testing.T, b *bursts, pool string, length time.Duration) {
	write := func() error {
		select {
		case <-time.After(length):
		case <-t.Context().Done():
		}
		return nil
	}
	go func() { _ = b.inTurn(t.Context(), pool, write) }()
	synctest.Wait()
}

func TestDeferredWritesWaitForTheLastClaimOnTheirPool(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		claims       []time.Duration
		cancel, want time.Duration
	}{
		"no claim":         {nil, time.Hour, 0},
		"two claims":       {[]time.Duration{10 * ms, 30 * ms}, time.Hour, 30 * ms},
		"two rounds":       {slices.Repeat([]time.Duration{10 * ms}, maxWriters+1), time.Hour, 20 * ms},
		"a slow claim":     {[]time.Duration{time.Minute}, time.Hour, MaxDeferral},
		"the server stops": {[]time.Duration{time.Minute}, ms, ms},
	} {
		synctest.Test(t, func(t *testing.T) {
			b := &bursts{}
			startWriting(t, b, "other", time.Minute)
			for _, length := range c.claims {
				startWriting(t, b, "web", length)
			}
			ctx, cancel := context.WithTimeout(t.Context(), c.cancel)
			defer cancel()
			began := time.Now()
			b.awaitEnd(ctx, "web")
			if waited := time.Since(began); waited != c.want {
				t.Errorf("%s: waited %s, want %s", name, waited, c.want)
			}
		})
	}
}

func TestAClaimQueuesOnlyBehindThoseOnItsOwnPool(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := &bursts{}
		for range maxWriters {
			startWriting(t, b, "web", time.Minute)
		}
		if b.hasQueue("web") {
			t.Error("there is a queue, though every claim is writing")
		}
		startWriting(t, b, "web", time.Minute)
		if !b.hasQueue("web") || b.hasQueue("other") {
			t.Error("want a queue at the busy pool alone")
		}

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		errWritten := errors.New("written")
		if err := b.inTurn(ctx, "other", func() error { return errWritten }); !errors.Is(err, errWritten) {
			t.Errorf("a claim on another pool got %v", err)
		}
		err := b.inTurn(ctx, "web", func() error { return errWritten })
		if _, leavesMember := errors.AsType[refusedError](err); !leavesMember {
			t.Errorf("a claim whose caller left the queue got %v", err)
		}
		if _, isKept := b.byPool["other"]; isKept {
			t.Error("a burst that has ended is kept")
		}
	})
}
