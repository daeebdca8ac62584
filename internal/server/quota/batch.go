package quota

import (
	"context"
	"fmt"
	"slices"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/kube"
)

const (
	// batchTimeout is how long one batch may take, with all its retries.
	batchTimeout = 15 * time.Second
	// maxReservations keeps the ConfigMap small. Past it, the oldest of those whose writes are done make room.
	maxReservations = 1000
)

// request is a call of Reserve that waits for its team's next write of the ConfigMap.
type request struct {
	want        team.Amounts
	reservation apis.Reservation
	// isRenewal is set if the request takes the place of a reservation that was granted, and so needs no room.
	isRenewal bool
	// answer gets one value, which is nil if the reservation is stored.
	answer chan error
}

func newRequest(key string, want team.Amounts, lifetime time.Duration) *request {
	amounts := make(map[string]int64, len(want))
	for resource, amount := range want {
		amounts[string(resource)] = amount
	}
	return &request{
		want:        want,
		reservation: apis.Reservation{Key: key, Amounts: amounts, Until: time.Now().Add(lifetime).UTC()},
		answer:      make(chan error, 1),
	}
}

// reserveInConfigMap joins the team's next batch, and waits for its answer.
func (l *Ledger) reserveInConfigMap(ctx context.Context, name, key string, want team.Amounts) (*hold, error) {
	r := newRequest(key, want, l.lifetime)
	l.enqueue(name, func(a *account) { a.waiting = append(a.waiting, r) })
	held := &hold{ledger: l, team: name, latest: r}
	select {
	case err := <-r.answer:
		if err != nil {
			return nil, err
		}
		return held, nil
	case <-ctx.Done():
		held.release()
		return nil, fmt.Errorf("reserving quota: %w", ctx.Err())
	}
}

// enqueue adds work to a team's account, and sees that a goroutine does it.
func (l *Ledger) enqueue(name string, add func(*account)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.account(name)
	add(a)
	if !a.writing {
		a.writing = true
		go l.writeBatches(name)
	}
}

// batch is all that waited while the team's previous write was under way.
type batch struct {
	team     string
	requests []*request
	released []apis.Reservation
}

func (l *Ledger) writeBatches(name string) {
	for b := l.nextBatch(name); b != nil; b = l.nextBatch(name) {
		answers, err := l.commit(b)
		for i, r := range b.requests {
			if err != nil {
				r.answer <- err
			} else {
				r.answer <- answers[i]
			}
		}
		if len(b.released) > 0 {
			l.mu.Lock()
			l.account(name).signalFreed()
			l.mu.Unlock()
		}
	}
}

// nextBatch takes what is waiting. If nothing is, it returns nil, and the caller must stop.
func (l *Ledger) nextBatch(name string) *batch {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.account(name)
	if len(a.waiting) == 0 && len(a.released) == 0 {
		a.writing = false
		return nil
	}
	b := &batch{team: name, requests: a.waiting, released: a.released}
	a.waiting = nil
	a.released = nil
	return b
}

// commit decides a batch and stores the result, again if another replica wrote first. It answers each request.
func (l *Ledger) commit(b *batch) ([]error, error) {
	// The batch serves many callers, so it does not end with any one of them.
	ctx, cancel := context.WithTimeout(context.Background(), batchTimeout)
	defer cancel()
	for {
		answers, err := kube.RetryTransient(ctx, func() ([]error, error) { return l.tryCommit(ctx, b) })
		if err == nil {
			return answers, nil
		}
		if !kube.IsLostRace(err) || ctx.Err() != nil {
			// The cause is not wrapped, since its status is not the answer to the caller's request.
			return nil, fmt.Errorf("reserving quota: %s", err.Error())
		}
	}
}

func (l *Ledger) tryCommit(ctx context.Context, b *batch) ([]error, error) {
	configMap, stored, err := l.read(ctx, b.team)
	if err != nil {
		return nil, err
	}
	quota := l.quotaOf(b.team)
	l.mu.Lock()
	outcome := b.decide(l.account(b.team), quota, stored, time.Now())
	l.mu.Unlock()
	if !outcome.mustWrite {
		return outcome.answers, nil
	}
	return outcome.answers, l.write(ctx, configMap, outcome.reservations)
}

// outcome is the decision on a batch.
type outcome struct {
	// answers are in the order of the batch's requests.
	answers      []error
	reservations []apis.Reservation
	mustWrite    bool
}

// decide grants the requests that fit, in the order in which they came.
func (b *batch) decide(a *account, quota team.Quota, stored []apis.Reservation, now time.Time) outcome {
	live := slices.DeleteFunc(stored, func(r apis.Reservation) bool { return now.After(r.Until) })
	// A request's own reservation is there already if an earlier try was stored, and its reply was lost. That of a
	// deleted object must go, because a replica that starts later would never see its write.
	kept := slices.DeleteFunc(slices.Clone(live), func(r apis.Reservation) bool {
		return contains(b.released, r) || a.isDeleted(r.Key) || slices.ContainsFunc(b.requests, func(own *request) bool {
			return isSame(own.reservation, r)
		})
	})
	o := outcome{answers: make([]error, len(b.requests)), mustWrite: len(kept) < len(live)}
	// Renewals come first, so that no new request takes the room that they had.
	for _, r := range b.requests {
		if r.isRenewal && !contains(b.released, r.reservation) {
			kept = append(kept, r.reservation)
			o.mustWrite = true
		}
	}
	used := a.used(kept)
	for i, r := range b.requests {
		if r.isRenewal || contains(b.released, r.reservation) {
			continue // It is kept already, or its caller has gone.
		}
		o.answers[i] = quota.Check(b.team, used, r.want)
		if o.answers[i] == nil {
			used.Add(r.want)
			kept = append(kept, r.reservation)
			o.mustWrite = true
		}
	}
	o.reservations = dropOldestSeen(a, kept)
	return o
}

// dropOldestSeen brings the reservations down to maxReservations, as far as their writes are known to be done.
func dropOldestSeen(a *account, reservations []apis.Reservation) []apis.Reservation {
	excess := len(reservations) - maxReservations
	return slices.DeleteFunc(reservations, func(r apis.Reservation) bool {
		if excess <= 0 || !a.hasSeen(r.Key) {
			return false
		}
		excess--
		return true
	})
}

func contains(reservations []apis.Reservation, r apis.Reservation) bool {
	return slices.ContainsFunc(reservations, func(other apis.Reservation) bool { return isSame(other, r) })
}

// isSame compares the times too, so that of two callers with one key, neither ends the other's reservation.
func isSame(a, b apis.Reservation) bool { return a.Key == b.Key && a.Until.Equal(b.Until) }
