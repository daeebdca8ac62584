package quota

import (
	"strconv"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
)

var oneSandbox = team.Amounts{team.Sandboxes: 1}

func TestARetriedBatchDoesNotCountItsOwnReservation(t *testing.T) {
	r := newRequest("a", oneSandbox, Lifetime)
	b := &batch{requests: []*request{r}}
	o := b.decide(newAccount(), team.Quota{team.Sandboxes: 1}, []apis.Reservation{r.reservation}, time.Now())
	if o.answers[0] != nil || len(o.reservations) != 1 {
		t.Errorf("got %+v", o)
	}
}

func TestARenewalKeepsItsRoomFromAnEarlierRequestOfItsBatch(t *testing.T) {
	old := newRequest("a", oneSandbox, Lifetime/2)
	renewal := newRequest("a", oneSandbox, Lifetime)
	renewal.isRenewal = true
	b := &batch{
		requests: []*request{newRequest("b", oneSandbox, Lifetime), renewal},
		released: []apis.Reservation{old.reservation},
	}
	o := b.decide(newAccount(), team.Quota{team.Sandboxes: 1}, []apis.Reservation{old.reservation}, time.Now())
	if o.answers[0] == nil || len(o.reservations) != 1 || !isSame(o.reservations[0], renewal.reservation) {
		t.Errorf("got %+v", o)
	}
}

func TestOnlyReservationsWhoseWritesAreDoneMakeRoomInTheConfigMap(t *testing.T) {
	a := newAccount()
	var stored []apis.Reservation
	for i := range maxReservations {
		key := strconv.Itoa(i)
		stored = append(stored, newRequest(key, oneSandbox, Lifetime).reservation)
		if i > 0 {
			a.add(Holding{Key: key})
		}
	}
	b := &batch{requests: []*request{newRequest("new", oneSandbox, Lifetime)}}
	kept := b.decide(a, team.Quota{team.Sandboxes: 2}, stored, time.Now()).reservations
	if len(kept) != maxReservations || kept[0].Key != "0" || kept[1].Key != "2" {
		t.Errorf("%d are kept, the first being %+v", len(kept), kept[:2])
	}
}
