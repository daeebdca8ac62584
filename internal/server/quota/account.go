package quota

import (
	"maps"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
)

// account is what this replica knows of one team. The ledger's mutex guards it.
type account struct {
	// stored is the sum of what the meters show.
	stored team.Amounts
	// shown counts the objects that carry each key.
	shown map[string]int
	// gone holds the keys that the meters showed a short while ago, and how each went. Their reservations may still be
	// in the ConfigMap, and must not count again.
	gone      map[string]departure
	lastSweep time.Time
	// freed is closed and replaced whenever the team's use may have fallen.
	freed chan struct{}

	// waiting and released are for the next write of the ConfigMap.
	waiting  []*request
	released []apis.Reservation
	// writing is set while a goroutine works through them.
	writing bool
}

// departure is the end of a key in the meters.
type departure struct {
	how ending
	at  time.Time
}

type ending int

const (
	// replaced means that a later write changed the object, which still holds what the earlier one added.
	replaced ending = iota
	deleted
)

func newAccount() *account {
	return &account{
		stored: team.Amounts{},
		shown:  map[string]int{},
		gone:   map[string]departure{},
		freed:  make(chan struct{}),
	}
}

func (a *account) add(holding Holding) {
	a.stored.Add(holding.Amounts)
	if holding.Key != "" {
		a.shown[holding.Key]++
	}
}

func (a *account) remove(holding Holding, went departure) {
	a.stored.Subtract(holding.Amounts)
	a.signalFreed()
	if holding.Key == "" {
		return
	}
	a.shown[holding.Key]--
	if a.shown[holding.Key] == 0 {
		delete(a.shown, holding.Key)
	}
	a.gone[holding.Key] = went
	if now := went.at; now.Sub(a.lastSweep) > Lifetime {
		a.lastSweep = now
		maps.DeleteFunc(a.gone, func(_ string, d departure) bool { return now.Sub(d.at) > 2*Lifetime })
	}
}

func (a *account) signalFreed() {
	close(a.freed)
	a.freed = make(chan struct{})
}

// hasSeen reports whether this replica's caches have shown the write that a key names.
func (a *account) hasSeen(key string) bool {
	_, isGone := a.gone[key]
	return isGone || a.shown[key] > 0
}

// isDeleted reports whether the object that a write made is gone.
func (a *account) isDeleted(key string) bool {
	went, isGone := a.gone[key]
	return isGone && went.how == deleted && a.shown[key] == 0
}

// used adds to what is stored the reservations whose writes this replica has not seen.
func (a *account) used(reservations []apis.Reservation) team.Amounts {
	used := maps.Clone(a.stored)
	for _, reservation := range reservations {
		if a.hasSeen(reservation.Key) {
			continue
		}
		for resource, amount := range reservation.Amounts {
			used[team.Resource(resource)] += amount
		}
	}
	return used
}
