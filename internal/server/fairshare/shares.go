package fairshare

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"helm-sandbox/internal/server/metrics"
)

// BusyError refuses a request whose team has used up a share.
type BusyError struct{ Kind Kind }

func (e *BusyError) Error() string {
	const message = "your team has used up its share of %s on this replica; send fewer at once, and try again"
	return fmt.Sprintf(message, e.Kind)
}

// IsBusy reports whether an error is a share's refusal.
func IsBusy(err error) bool {
	_, ok := errors.AsType[*BusyError](err)
	return ok
}

// Shares holds every team's shares. Only the keys Secret names teams, so no caller can make it grow. The zero value is
// ready to use.
type Shares struct {
	// Factor multiplies every limit. 0 counts as 1.
	Factor int

	mu     sync.Mutex
	shares map[shareKey]*share
	brakes map[string]*Brake
}

type shareKey struct {
	team string
	kind Kind
}

func (s *Shares) shareOf(key shareKey) *share {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.shares == nil {
		s.shares = map[shareKey]*share{}
	}
	if s.shares[key] == nil {
		s.shares[key] = newShare(key, limits[key.kind].times(max(s.Factor, 1)))
	}
	return s.shares[key]
}

// Brake returns a team's brake. Callers with no key have the one of the team "".
func (s *Shares) Brake(team string) *Brake {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.brakes == nil {
		s.brakes = map[string]*Brake{}
	}
	if s.brakes[team] == nil {
		s.brakes[team] = NewBrake(max(s.Factor, 1))
	}
	return s.brakes[team]
}

// share is what one team may use for one kind of request.
type share struct {
	shareKey
	limit  limit
	open   *semaphore.Weighted
	turns  *semaphore.Weighted
	budget *rate.Limiter
}

func newShare(key shareKey, l limit) *share {
	return &share{
		shareKey: key,
		limit:    l,
		open:     semaphore.NewWeighted(int64(l.open)),
		turns:    semaphore.NewWeighted(int64(l.running)),
		budget:   rate.NewLimiter(rate.Limit(l.rate), l.burst),
	}
}

func (s *share) refuse() error {
	metrics.ShareRefusals.WithLabelValues(s.team, string(s.kind)).Inc()
	return &BusyError{Kind: s.kind}
}

// takeTurn waits in order of arrival until a request may run, and pays its units.
func (s *share) takeTurn(ctx context.Context, units int) error {
	waiting, cancel := context.WithTimeout(ctx, MaxWait)
	defer cancel()
	if s.turns.Acquire(waiting, 1) == nil {
		if s.budget.WaitN(waiting, units) == nil {
			return nil
		}
		s.turns.Release(1)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return s.refuse()
}

// endTurn pays for the time that a request ran, which stands for its use of the CPU and of the API server.
func (s *share) endTurn(ran time.Duration) {
	defer s.turns.Release(1)
	if s.limit.unitTime == 0 {
		return
	}
	now := time.Now()
	credit := s.budget.TokensAt(now) + maxDebt.Seconds()*float64(s.limit.rate)
	units := min(int(ran/s.limit.unitTime), int(credit), s.limit.burst)
	if units > 0 {
		s.budget.ReserveN(now, units)
	}
}
