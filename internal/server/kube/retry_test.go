package kube

import (
	"context"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
)

func TestAWriteIsRepeatedOnlyAfterATransientError(t *testing.T) {
	for name, c := range map[string]struct {
		firstErr error
		calls    int
	}{
		"success":           {nil, 1},
		"a bad request":     {apierrors.NewBadRequest("no"), 1},
		"a wrapped refusal": {fmt.Errorf("writing: %w", apierrors.NewUnauthorized("no")), 1},
		"a lost connection": {io.ErrUnexpectedEOF, 2},
		"throttling":        {apierrors.NewTooManyRequests("slow down", 1), 2},
		"a server error":    {apierrors.NewInternalError(io.EOF), 2},
	} {
		synctest.Test(t, func(t *testing.T) {
			calls := 0
			got, err := RetryTransient(t.Context(), func() (int, error) {
				calls++
				if calls == 1 {
					return calls, c.firstErr
				}
				return calls, nil
			})
			if got != c.calls || c.calls == 1 && !errors.Is(err, c.firstErr) || c.calls == 2 && err != nil {
				t.Errorf("%s: %d calls, and then %v", name, got, err)
			}
		})
	}
}

func TestRetriesEndWithTheContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := RetryTransient(ctx, func() (int, error) { return 0, io.EOF })
	if !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want the write's error", err)
	}
}

func TestALoopBacksOffAfterFailuresAndStartsAfreshAfterASuccess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		results := []error{io.EOF, io.EOF, nil, io.EOF, nil}
		var waits []time.Duration
		last := time.Now()
		loop := &Loop{Sync: func(context.Context) (time.Duration, error) {
			waits = append(waits, time.Since(last).Truncate(100*time.Millisecond)) // This drops the jitter.
			last = time.Now()
			if len(waits) == len(results) {
				cancel()
			}
			return time.Hour, results[len(waits)-1]
		}}
		if err := loop.Start(ctx); err != nil {
			t.Fatal(err)
		}
		want := []time.Duration{0, 100 * time.Millisecond, 200 * time.Millisecond, time.Hour, 100 * time.Millisecond}
		if diff := cmp.Diff(want, waits); diff != "" {
			t.Error(diff)
		}
	})
}
