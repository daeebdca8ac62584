package fairshare

import (
	"context"
	"sync"
	"time"
)

// Ticket is an open request's place in a share.
type Ticket struct {
	shares *Shares

	// A tool of MCP runs apart from its request's handler, and may outlive it.
	mu       sync.Mutex
	share    *share
	units    int
	isClosed bool
	// started is zero unless the request has its turn.
	started time.Time
}

// Open counts a request of some size in bytes until Close, or refuses it at once.
func (s *Shares) Open(team string, kind Kind, size int) (*Ticket, error) {
	t := &Ticket{shares: s, share: s.shareOf(shareKey{team: team, kind: kind})}
	if err := t.grow(size); err != nil {
		return nil, err
	}
	return t, nil
}

// Grow raises the request's size, for a body whose length was not declared.
func (t *Ticket) Grow(size int) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.grow(size)
}

func (t *Ticket) grow(size int) error {
	more := unitsOf(size) - t.units
	if more <= 0 {
		return nil
	}
	if !t.share.open.TryAcquire(int64(more)) {
		return t.share.refuse()
	}
	t.units += more
	return nil
}

// Wait returns when it is the request's turn. It refuses a request whose turn does not come within MaxWait.
func (t *Ticket) Wait(ctx context.Context) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.wait(ctx)
}

func (t *Ticket) wait(ctx context.Context) error {
	if err := t.share.takeTurn(ctx, t.units); err != nil {
		return err
	}
	t.started = time.Now()
	return nil
}

// Close ends the request.
func (t *Ticket) Close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.leave()
	t.isClosed = true
}

func (t *Ticket) leave() {
	if !t.started.IsZero() {
		t.share.endTurn(time.Since(t.started))
	}
	t.share.open.Release(int64(t.units))
	t.started = time.Time{}
	t.units = 0
}

type ticketKey struct{}

// NewContext returns a context through which Switch finds the ticket.
func NewContext(ctx context.Context, t *Ticket) context.Context {
	return context.WithValue(ctx, ticketKey{}, t)
}

// Switch moves the context's request to another of its team's shares, and waits for its turn there. It does nothing for
// work that has no ticket, or that is in that share already.
func Switch(ctx context.Context, kind Kind, size int) error {
	t, ok := ctx.Value(ticketKey{}).(*Ticket)
	if !ok {
		return nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.isClosed {
		return context.Canceled
	}
	if t.share.kind == kind {
		return t.grow(size)
	}
	t.leave()
	t.share = t.shares.shareOf(shareKey{team: t.share.team, kind: kind})
	if err := t.grow(size); err != nil {
		return err
	}
	return t.wait(ctx)
}
