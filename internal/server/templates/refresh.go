package templates

import (
	"context"
	"maps"
	"time"

	"k8s.io/client-go/tools/cache"
)

// retryInterval is how long after a time-out a team's templates are looked at again.
const retryInterval = 10 * time.Second

// refresher is the state of one team's worker. Library.mu guards it.
type refresher struct {
	// isDue is set if the team's shelf may be out of date.
	isDue     bool
	isRunning bool
	// retry is set while a further look is planned.
	retry *time.Timer
}

// NeedLeaderElection is false, because every replica serves.
func (*Library) NeedLeaderElection() bool { return false }

// Start keeps the snapshot current until the context ends.
func (l *Library) Start(ctx context.Context) error {
	defer l.stop()
	informer := l.newInformer(ctx)
	go informer.RunWithContext(ctx)
	if !cache.WaitForCacheSync(ctx.Done(), informer.HasSynced) {
		return nil
	}
	l.hasSynced.Store(true)
	for {
		if base := l.Store.Current(); base != nil {
			l.follow(base)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-l.Store.Changed:
		}
	}
}

// follow puts a configuration's own pools in force at once, and has each team's templates follow.
func (l *Library) follow(base *Loaded) {
	if l.snapshot.Load() == nil {
		l.snapshot.Store(l.firstSnapshot(base))
	}
	l.compiled.clear()
	l.mu.Lock()
	l.isActive = true
	shelves := l.snapshot.Load().shelves
	l.publish(newSnapshot(base, shelves))
	l.mu.Unlock()
	for team := range shelves {
		l.refresh(team)
	}
	for _, team := range l.watched.teams() {
		l.refresh(team)
	}
}

// firstSnapshot waits for every team, or the leader would remove the members of the pools that it lacks.
func (l *Library) firstSnapshot(base *Loaded) *snapshot {
	shelves := map[string]*shelf{}
	for _, team := range l.watched.teams() {
		shelves[team] = l.newShelf(base, l.watched.ofTeam(team), nil)
	}
	return newSnapshot(base, shelves)
}

func (l *Library) stop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isActive = false
}

// refresh brings a team's shelf up to date. Each team has a worker of its own, so none waits for another's templates.
func (l *Library) refresh(team string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.isActive {
		return
	}
	r := l.refresherOf(team)
	r.isDue = true
	if !r.isRunning {
		r.isRunning = true
		go l.refreshWhileDue(team, r)
	}
}

// refresherOf needs Library.mu to be held.
func (l *Library) refresherOf(team string) *refresher {
	if l.refreshers == nil {
		l.refreshers = map[string]*refresher{}
	}
	if l.refreshers[team] == nil {
		l.refreshers[team] = &refresher{}
	}
	return l.refreshers[team]
}

func (l *Library) refreshWhileDue(team string, r *refresher) {
	for l.takeTurn(r) {
		current := l.snapshot.Load()
		next := l.newShelf(current.base, l.watched.ofTeam(team), current.shelves[team])
		l.shelve(team, next)
		if next.timedOut {
			l.refreshLater(team)
		}
	}
}

// takeTurn reports whether a worker has more to do. If not, the worker must end.
func (l *Library) takeTurn(r *refresher) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	r.isRunning = r.isDue && l.isActive
	r.isDue = false
	return r.isRunning
}

func (l *Library) refreshLater(team string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := l.refresherOf(team)
	if r.retry != nil {
		return
	}
	r.retry = time.AfterFunc(retryInterval, func() {
		l.mu.Lock()
		r.retry = nil
		l.mu.Unlock()
		l.refresh(team)
	})
}

// shelve publishes a snapshot in which a team has a new shelf.
func (l *Library) shelve(team string, next *shelf) {
	l.mu.Lock()
	defer l.mu.Unlock()
	current := l.snapshot.Load()
	shelves := maps.Clone(current.shelves)
	shelves[team] = next
	if len(next.templates) == 0 {
		delete(shelves, team)
	}
	l.publish(newSnapshot(current.base, shelves))
}

// publish needs Library.mu to be held.
func (l *Library) publish(s *snapshot) {
	l.snapshot.Store(s)
	for _, listener := range l.listeners {
		listener()
	}
}

// signal never blocks: one signal that waits stands for all later ones.
func signal(changed chan<- struct{}) {
	select {
	case changed <- struct{}{}:
	default:
	}
}
