package quota

import (
	"context"
	"time"
)

// renewalsPerLifetime leaves a renewal that fails time for another.
const renewalsPerLifetime = 3

// hold is a reservation that this replica has asked for. A nil hold stands for a write that needed none.
type hold struct {
	ledger *Ledger
	team   string
	// latest is nil once the hold is released. The ledger's mutex guards it.
	latest *request
}

// release gives the reservation back, with the team's next batch.
func (h *hold) release() {
	if h == nil {
		return
	}
	h.ledger.enqueue(h.team, func(a *account) {
		if h.latest != nil {
			a.released = append(a.released, h.latest.reservation)
			h.latest = nil
		}
	})
}

// renewWhile keeps the reservation from running out, until it is not needed or the context ends.
func (h *hold) renewWhile(ctx context.Context) {
	ticker := time.NewTicker(h.ledger.lifetime / renewalsPerLifetime)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			h.ledger.enqueue(h.team, h.renew)
		}
	}
}

// renew puts a later reservation in the place of the present one, in one write.
func (h *hold) renew(a *account) {
	if h.latest == nil || a.hasSeen(h.latest.reservation.Key) {
		return
	}
	a.released = append(a.released, h.latest.reservation)
	h.latest = newRequest(h.latest.reservation.Key, h.latest.want, h.ledger.lifetime)
	h.latest.isRenewal = true
	a.waiting = append(a.waiting, h.latest)
}
