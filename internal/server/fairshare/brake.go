package fairshare

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"helm-sandbox/internal/server/metrics"
)

const (
	brakeRate  = 10
	brakeBurst = 200
	// brakeDelay is short enough for a probe whose timeout is a second.
	brakeDelay = 500 * time.Millisecond
)

// Brake slows the requests that no share counts, such as refused ones. Each is cheap, but a client that sends the next
// as soon as it has its answer would take a whole core, and fill the log.
type Brake struct{ budget *rate.Limiter }

// NewBrake returns a brake whose rate is multiplied by a factor.
func NewBrake(factor int) *Brake {
	return &Brake{budget: rate.NewLimiter(rate.Limit(brakeRate*factor), brakeBurst*factor)}
}

// Apply delays a request that is beyond the brake's rate, and reports whether it did. Such a request is not logged.
func (b *Brake) Apply(ctx context.Context) (delayed bool) {
	if b.budget.Allow() {
		return false
	}
	metrics.DelayedRequests.Inc()
	select {
	case <-ctx.Done():
	case <-time.After(brakeDelay):
	}
	return true
}
