package checkpoints

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestAnOwnersStreamsWaitOnlyForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStreams(1)
		held, _, err := s.begin(t.Context(), "blue")
		if err != nil || !s.isFull("blue") || s.isFull("red") {
			t.Fatalf("after one stream of blue: %v, %v", err, s.lanes)
		}
		waiting, giveUp := context.WithCancel(t.Context())
		for range maxWaiting {
			go func() {
				if _, _, err := s.begin(waiting, "blue"); !errors.Is(err, context.Canceled) {
					t.Errorf("a stream that waited and gave up got %v", err)
				}
			}()
		}
		synctest.Wait()
		if _, _, err := s.begin(t.Context(), "blue"); !errors.Is(err, ErrLimit) {
			t.Errorf("one stream too many got %v", err)
		}
		_, end, err := s.begin(t.Context(), "red")
		if err != nil {
			t.Fatal(err)
		}
		end()
		end()
		giveUp()
		synctest.Wait()

		// Nobody ends the first stream, so this one's turn comes at its timeout.
		started := time.Now()
		_, end, err = s.begin(t.Context(), "blue")
		if err != nil || held.Err() == nil || time.Since(started) != streamTimeout {
			t.Fatalf("got %v after %s", err, time.Since(started))
		}
		end()
		synctest.Wait()
		if s.isFull("blue") || len(s.lanes) != 0 {
			t.Errorf("lanes are left: %v", s.lanes)
		}
	})
}
