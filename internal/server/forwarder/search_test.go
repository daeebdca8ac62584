package forwarder

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"helm-sandbox/internal/apis"
)

func TestALinkThatNoSandboxWouldAcceptCostsNoSearch(t *testing.T) {
	signature := apis.SignedLink{}.Sign("token")
	for _, test := range []struct {
		name string
		link apis.SignedLink
		want error
	}{
		{"plausible", apis.SignedLink{Signature: signature, Expiration: new(int64(200))}, nil},
		{"expired", apis.SignedLink{Signature: signature, Expiration: new(int64(1))}, apis.ErrLinkExpired},
		{"a short signature", apis.SignedLink{Signature: "v1_x"}, apis.ErrLinkInvalid},
		{"a long path", apis.SignedLink{Signature: signature, Path: strings.Repeat("x", 5000)}, apis.ErrLinkInvalid},
	} {
		if err := checkBeforeSearch(test.link, time.Unix(100, 0)); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v", test.name, err)
		}
	}
}

func TestSearchesTakeAQuarterOfTheTimeAndAFullQueueRefuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		queue := newSearchQueue()
		search := func() { time.Sleep(time.Second) }
		started := time.Now()
		results := make(chan error)
		for range maxQueuedSearches {
			go func() { results <- queue.run(t.Context(), search) }()
		}
		synctest.Wait()
		if err := queue.run(t.Context(), search); !errors.Is(err, errSearchBusy) {
			t.Errorf("a full queue gave %v", err)
		}
		for range maxQueuedSearches {
			if err := <-results; err != nil {
				t.Error(err)
			}
		}
		if took := time.Since(started); took != (4*maxQueuedSearches-3)*time.Second {
			t.Errorf("the searches took %s", took)
		}

		// The queue is still resting after the last search.
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := queue.run(ctx, search); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a caller that left got %v", err)
		}
	})
}
