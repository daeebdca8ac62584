package fairshare

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// These tests run on synctest's clock, so their times are exact on any machine.

func isBusy(err error) bool {
	_, ok := errors.AsType[*BusyError](err)
	return ok
}

// serve sends one request that runs for some time.
func serve(ctx context.Context, s *Shares, team string, kind Kind, size int, runs time.Duration) error {
	ticket, err := s.Open(team, kind, size)
	if err != nil {
		return err
	}
	defer ticket.Close()
	if err := ticket.Wait(ctx); err != nil {
		return err
	}
	time.Sleep(runs)
	return nil
}

// takeTurns opens requests that run until the test ends.
func takeTurns(t *testing.T, s *Shares, kind Kind, count int) []*Ticket {
	t.Helper()
	var tickets []*Ticket
	for range count {
		ticket, err := s.Open("red", kind, 0)
		if err != nil {
			t.Fatal(err)
		}
		if err := ticket.Wait(t.Context()); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(ticket.Close)
		tickets = append(tickets, ticket)
	}
	return tickets
}

func TestABurstOfCreatesWaitsForItsPodsSideBySide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shares Shares
		create := func() error {
			ticket, err := shares.Open("blue", Creates, 1000)
			if err != nil {
				return err
			}
			defer ticket.Close()
			if err := ticket.Wait(t.Context()); err != nil {
				return err
			}
			time.Sleep(10 * time.Millisecond)
			if err := Switch(NewContext(t.Context(), ticket), Starts, 4000); err != nil {
				return err
			}
			time.Sleep(time.Minute)
			return nil
		}
		start := time.Now()
		var group sync.WaitGroup
		for range 300 {
			group.Go(func() {
				if err := create(); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
		if took := time.Since(start); took > time.Minute+time.Second {
			t.Errorf("the burst took %s", took)
		}
	})
}

// flood sends team red's writes until the context ends, and returns how many were served.
func flood(ctx context.Context, shares *Shares, runs time.Duration) (served int64) {
	for ctx.Err() == nil {
		if serve(ctx, shares, "red", Writes, 0, runs) == nil {
			served++
		} else {
			time.Sleep(time.Second)
		}
	}
	return served
}

func TestAFloodGetsItsShareOfTimeAndDelaysNoOneElse(t *testing.T) {
	for _, runs := range []time.Duration{20 * time.Millisecond, 200 * time.Millisecond, time.Second} {
		synctest.Test(t, func(t *testing.T) {
			const length = 10 * time.Minute
			var shares Shares
			ctx, cancel := context.WithTimeout(t.Context(), length)
			defer cancel()
			var served atomic.Int64
			var group sync.WaitGroup
			for range 50 {
				group.Go(func() { served.Add(flood(ctx, &shares, runs)) })
			}
			time.Sleep(length / 2)
			start := time.Now()
			err := errors.Join(serve(ctx, &shares, "blue", Writes, 0, 0), serve(ctx, &shares, "red", Lists, 0, 0))
			if waited := time.Since(start); err != nil || waited > 0 {
				t.Errorf("another team and another kind waited %s, and got %v", waited, err)
			}
			group.Wait()
			if part := float64(served.Load()) * runs.Seconds() / length.Seconds(); part < 0.07 || part > 0.13 {
				t.Errorf("requests of %s ran for %.2f of the time, want about a tenth", runs, part)
			}
		})
	}
}

func TestOneSlowRequestDoesNotGetTheNextRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shares Shares
		for range 4 {
			if err := serve(t.Context(), &shares, "red", Writes, 0, time.Hour); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestOpenRequestsAreBoundedByTheirSize(t *testing.T) {
	for factor, want := range map[int]int{0: 9, 1: 9, 2: 18} {
		shares := Shares{Factor: factor}
		var open []*Ticket
		for len(open) < 100 {
			ticket, err := shares.Open("red", Writes, 256<<10)
			if isBusy(err) {
				break
			}
			open = append(open, ticket)
		}
		if len(open) != want {
			t.Fatalf("with the factor %d, %d of the largest requests are open, want %d", factor, len(open), want)
		}
		if err := open[0].Grow(512 << 10); !isBusy(err) {
			t.Errorf("growing past the limit gave %v", err)
		}
		open[1].Close()
		if err := open[0].Grow(512 << 10); err != nil {
			t.Errorf("growing into the room of a closed request gave %v", err)
		}
	}
}

func TestAWaitEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shares Shares
		running := takeTurns(t, &shares, Lists, limits[Lists].running)
		start := time.Now()
		if err := serve(t.Context(), &shares, "red", Lists, 0, 0); !isBusy(err) || time.Since(start) != MaxWait {
			t.Errorf("a request with no turn got %v after %s", err, time.Since(start))
		}
		ctx, leave := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, leave)
		if err := serve(ctx, &shares, "red", Lists, 0, 0); !errors.Is(err, context.Canceled) {
			t.Errorf("a request whose caller left got %v", err)
		}
		time.AfterFunc(time.Second, running[0].Close)
		if err := serve(t.Context(), &shares, "red", Lists, 0, 0); err != nil {
			t.Errorf("a request whose turn came got %v", err)
		}
	})
}

func TestSwitch(t *testing.T) {
	var shares Shares
	if err := Switch(t.Context(), Starts, 0); err != nil {
		t.Errorf("work with no ticket got %v", err)
	}
	ticket := takeTurns(t, &shares, Creates, 1)[0]
	ctx := NewContext(t.Context(), ticket)
	if err := Switch(ctx, Creates, 0); err != nil {
		t.Errorf("staying in a share gave %v", err)
	}
	if err := Switch(ctx, Starts, limits[Starts].open*UnitSize); !isBusy(err) {
		t.Errorf("a switch to a share with no room gave %v", err)
	}
	ticket.Close()
	if err := Switch(ctx, Lists, 0); err == nil {
		t.Error("a request that has ended took a turn, which nothing would give back")
	}
	takeTurns(t, &shares, Creates, limits[Creates].running)
}

func TestABrakeDelaysOnlyAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shares Shares
		start := time.Now()
		for range brakeBurst {
			if shares.Brake("").Apply(t.Context()) {
				t.Fatal("a request within the burst was delayed")
			}
		}
		if !shares.Brake("").Apply(t.Context()) || time.Since(start) != brakeDelay {
			t.Errorf("a request past the burst took %s", time.Since(start))
		}
		if shares.Brake("blue").Apply(t.Context()) {
			t.Error("a team was delayed for the callers with no key")
		}
	})
}
