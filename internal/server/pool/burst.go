package pool

import (
	"context"
	"sync"
	"time"
)

// maxDeferral is the longest that a claim's last writes wait for other claims.
const maxDeferral = 500 * time.Millisecond

// burst counts the warm starts whose callers still wait, so that the writes for which nobody waits can come after
// them. Its zero value is ready to use.
type burst struct {
	mu     sync.Mutex
	starts int
	// ended is closed when starts falls to zero.
	ended chan struct{}
}

// join counts a start until leave is called.
func (b *burst) join() (leave func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.starts == 0 {
		b.ended = make(chan struct{})
	}
	b.starts++
	return b.leave
}

func (b *burst) leave() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.starts--
	if b.starts == 0 {
		close(b.ended)
	}
}

// awaitEnd returns once no start is counted, or after maxDeferral.
func (b *burst) awaitEnd(ctx context.Context) {
	b.mu.Lock()
	ended := b.ended
	b.mu.Unlock()
	if ended == nil {
		return
	}
	select {
	case <-ended:
	case <-time.After(maxDeferral):
	case <-ctx.Done():
	}
}
