// Package fairshare bounds how much of a replica each team's requests can take.
//
// A team has one share for each kind of request. A request is open from its headers to its reply, and runs when it gets
// its turn. Shares are counted in units: a request is one unit, and one more for each UnitSize of its size.
package fairshare

import "time"

const (
	// UnitSize is how many bytes count as much as a request.
	UnitSize = 8 << 10
	// MaxWait is how long a request waits for its turn. It is half of the time that E2B's SDKs give a request.
	MaxWait = 30 * time.Second
	// maxDebt is the longest pause that slow requests can earn. It is below MaxWait, so the next one is not refused.
	maxDebt = 20 * time.Second
)

// Kind is a group of requests that cost alike. Its value is a metric's label, and stands in messages.
type Kind string

// The kinds.
const (
	// Creates are creates of sandboxes, until their ReplicaSet is drafted.
	Creates Kind = "creates"
	// Starts are creates from then on, while they claim a member or wait for a pod.
	Starts Kind = "starts"
	// Writes change a template, a build or the configuration, or check one.
	Writes Kind = "writes"
	// Lists cost as much as the team has stored.
	Lists Kind = "lists"
	// Uploads carry the files of builds and checkpoints.
	Uploads Kind = "uploads"
	// Relays mostly wait for a sandbox.
	Relays Kind = "relays"
	// Calls are all others. Each reads or changes one object.
	Calls Kind = "calls"
)

// limit is the size of one share.
type limit struct {
	// open is how many units may run or wait.
	open int
	// running is how many requests may run at once.
	running int
	// rate is how many units the share gains each second, and burst is how many it can save up.
	rate, burst int
	// unitTime is how much running costs a further unit. It is 0 for a kind that mostly waits.
	unitTime time.Duration
}

// limits are described in docs/teams.md.
var limits = map[Kind]limit{
	Creates: {open: 500, running: 4, rate: 40, burst: 1000, unitTime: 5 * time.Millisecond},
	Starts:  {open: 800, running: 400, rate: 20, burst: 400},
	Writes:  {open: 300, running: 2, rate: 20, burst: 1000, unitTime: 5 * time.Millisecond},
	Lists:   {open: 200, running: 2, rate: 30, burst: 1000, unitTime: 5 * time.Millisecond},
	Uploads: {open: 64, running: 8, rate: 5, burst: 100},
	Relays:  {open: 1200, running: 64, rate: 50, burst: 1000},
	Calls:   {open: 500, running: 16, rate: 100, burst: 2000, unitTime: 10 * time.Millisecond},
}

func (l limit) times(factor int) limit {
	l.open *= factor
	l.running *= factor
	l.rate *= factor
	l.burst *= factor
	return l
}

func unitsOf(size int) int { return 1 + size/UnitSize }
