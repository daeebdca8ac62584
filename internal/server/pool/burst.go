package pool

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// maxWriters is how many claims on one pool write at once. With more, none would finish until nearly all had, and
	// they would take the API server from other pools.
	maxWriters = 8
	// MaxDeferral is the longest that the writes for which nobody waits stand back for a burst.
	MaxDeferral = 3 * time.Second
)

// bursts holds the claims that are writing on this replica, or are waiting to, by pool. Its zero value is ready to use.
type bursts struct {
	mu     sync.Mutex
	byPool map[string]*burst
}

type burst struct {
	claims int
	turns  *semaphore.Weighted
	// ended is closed when the last claim has left.
	ended chan struct{}
}

// inTurn calls write once the claim's turn has come. The claims on a pool take their turns in order.
func (b *bursts) inTurn(ctx context.Context, pool string, write func() error) error {
	joined := b.join(pool)
	defer b.leave(pool)
	if err := joined.turns.Acquire(ctx, 1); err != nil {
		return refusedError{err}
	}
	defer joined.turns.Release(1)
	return write()
}

func (b *bursts) join(pool string) *burst {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byPool == nil {
		b.byPool = map[string]*burst{}
	}
	if b.byPool[pool] == nil {
		b.byPool[pool] = &burst{turns: semaphore.NewWeighted(maxWriters), ended: make(chan struct{})}
	}
	b.byPool[pool].claims++
	return b.byPool[pool]
}

func (b *bursts) leave(pool string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	left := b.byPool[pool]
	left.claims--
	if left.claims == 0 {
		close(left.ended)
		delete(b.byPool, pool)
	}
}

// hasQueue reports whether a claim on a pool waits for its turn.
func (b *bursts) hasQueue(pool string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	current := b.byPool[pool]
	return current != nil && current.claims > maxWriters
}

// awaitEnd returns once no claim on a pool is writing or waiting, or after MaxDeferral.
func (b *bursts) awaitEnd(ctx context.Context, pool string) {
	b.mu.Lock()
	current := b.byPool[pool]
	b.mu.Unlock()
	if current == nil {
		return
	}
	select {
	case <-current.ended:
	case <-time.After(MaxDeferral):
	case <-ctx.Done():
	}
}
