package files

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/proto"

	"helm-sandbox/internal/apis/envd/filesystempb"
)

const (
	// maxPendingSize bounds the events that wait for one poll, in bytes on the wire.
	maxPendingSize = 256 << 10
	// abandonedAfter is how long a watcher that nobody polls keeps its place against a new one.
	abandonedAfter = 10 * time.Minute
)

// CreateWatcher starts to collect a folder's changes, for a client that polls.
func (s *Service) CreateWatcher(
	_ context.Context, request *connect.Request[filesystempb.CreateWatcherRequest],
) (*connect.Response[filesystempb.CreateWatcherResponse], error) {
	if !s.pollers.makeRoom(time.Now()) {
		return nil, tooManyWatches()
	}
	w, err := s.startWatch(request.Header(), request.Msg)
	if err != nil {
		return nil, err
	}
	id := s.pollers.add(startPoller(w))
	return connect.NewResponse(&filesystempb.CreateWatcherResponse{WatcherId: id}), nil
}

// GetWatcherEvents takes the changes since the last call. Once a watcher that has failed has no more, it says why.
func (s *Service) GetWatcherEvents(
	_ context.Context, request *connect.Request[filesystempb.GetWatcherEventsRequest],
) (*connect.Response[filesystempb.GetWatcherEventsResponse], error) {
	p, err := s.pollers.get(request.Msg.GetWatcherId())
	if err != nil {
		return nil, err
	}
	events, err := p.take()
	if err != nil {
		return nil, err
	}
	return connect.NewResponse(&filesystempb.GetWatcherEventsResponse{Events: events}), nil
}

// RemoveWatcher stops a watcher.
func (s *Service) RemoveWatcher(
	_ context.Context, request *connect.Request[filesystempb.RemoveWatcherRequest],
) (*connect.Response[filesystempb.RemoveWatcherResponse], error) {
	p, err := s.pollers.get(request.Msg.GetWatcherId())
	if err != nil {
		return nil, err
	}
	s.pollers.removeIf(func(other *poller) bool { return other == p })
	return connect.NewResponse(&filesystempb.RemoveWatcherResponse{}), nil
}

// poller keeps a watch's events until a client takes them.
type poller struct {
	cancel context.CancelFunc
	done   chan struct{}

	mu       sync.Mutex
	events   []*filesystempb.FilesystemEvent
	size     int
	err      error
	lastPoll time.Time
}

func startPoller(w *watch) *poller {
	ctx, cancel := context.WithCancel(context.Background())
	p := &poller{cancel: cancel, done: make(chan struct{}), lastPoll: time.Now()}
	go func() {
		defer close(p.done)
		err := w.run(ctx, nil, p.keep)
		w.close()
		p.mu.Lock()
		defer p.mu.Unlock()
		p.err = err
	}()
	return p
}

func (p *poller) keep(event *filesystempb.FilesystemEvent) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	// A long write is thousands of events in a row, and the last one says it all.
	if last := len(p.events) - 1; last >= 0 && isSameChange(p.events[last], event) {
		p.size -= proto.Size(p.events[last])
		p.events = p.events[:last]
	}
	p.size += proto.Size(event)
	if p.size > maxPendingSize {
		return refusal(connect.CodeDataLoss, "the watcher stopped, because more than %d KiB of changes were waiting; "+
			"start another, and poll it more often", maxPendingSize>>10)
	}
	p.events = append(p.events, event)
	return nil
}

func isSameChange(a, b *filesystempb.FilesystemEvent) bool {
	return a.GetName() == b.GetName() && a.GetType() == b.GetType()
}

func (p *poller) take() ([]*filesystempb.FilesystemEvent, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastPoll = time.Now()
	if len(p.events) == 0 {
		return nil, p.err
	}
	events := p.events
	p.events = nil
	p.size = 0
	return events, nil
}

func (p *poller) isAbandoned(now time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return now.Sub(p.lastPoll) > abandonedAfter
}

// pollers are a daemon's pollers by their IDs. One that has failed stays until it is removed, to tell its client why.
type pollers struct {
	mu   sync.Mutex
	byID map[string]*poller
}

func (ps *pollers) add(p *poller) string {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.byID == nil {
		ps.byID = map[string]*poller{}
	}
	id := rand.Text()
	ps.byID[id] = p
	return id
}

func (ps *pollers) get(id string) (*poller, error) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p, ok := ps.byID[id]
	if !ok {
		return nil, refusal(connect.CodeNotFound, "watcher %q does not exist", id)
	}
	return p, nil
}

func (ps *pollers) count() int {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	return len(ps.byID)
}

// makeRoom reports whether there is room for one more. If there is none, it first removes the abandoned ones.
func (ps *pollers) makeRoom(now time.Time) bool {
	if ps.count() >= maxWatches {
		ps.removeIf(func(p *poller) bool { return p.isAbandoned(now) })
	}
	return ps.count() < maxWatches
}

func (ps *pollers) removeAll() {
	ps.removeIf(func(*poller) bool { return true })
}

// removeIf returns once the pollers that it removes have given back their share of the budget.
func (ps *pollers) removeIf(matches func(*poller) bool) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for id, p := range ps.byID {
		if matches(p) {
			p.cancel()
			<-p.done
			delete(ps.byID, id)
		}
	}
}
