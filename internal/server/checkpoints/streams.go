package checkpoints

import (
	"context"
	"sync"
	"time"
)

// The bounds of one owner's streams, on each replica.
const (
	maxUploads   = 8
	maxDownloads = 32
	// maxWaiting is how many more wait for their turn, as when a node is drained.
	maxWaiting = 1000
	// streamTimeout ends a stream that a sandbox holds open.
	streamTimeout = 30 * time.Minute
)

// streams bounds each owner's open streams, so that one owner never waits for another.
type streams struct {
	limit int

	mu    sync.Mutex
	lanes map[string]*lane
}

// lane exists while its owner has a stream.
type lane struct {
	open chan struct{}
	// users counts the streams that are open or waiting.
	users int
}

func newStreams(limit int) *streams { return &streams{limit: limit, lanes: map[string]*lane{}} }

// begin waits for a turn at a repository. The stream must use the context that is returned, and call end, which is
// safe to repeat.
func (s *streams) begin(ctx context.Context, repository string) (_ context.Context, end func(), _ error) {
	l := s.join(repository)
	if l == nil {
		return nil, nil, errorf(ErrLimit, "%d checkpoints are waiting to be moved already; try again later", maxWaiting)
	}
	select {
	case l.open <- struct{}{}:
	case <-ctx.Done():
		s.leave(repository, l)
		return nil, nil, context.Cause(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, streamTimeout)
	// The turn ends with the context, so that not even a stream that nobody closes can keep it.
	context.AfterFunc(ctx, func() {
		<-l.open
		s.leave(repository, l)
	})
	return ctx, cancel, nil
}

// join returns nil if too many wait.
func (s *streams) join(repository string) *lane {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lanes[repository]
	if l == nil {
		l = &lane{open: make(chan struct{}, s.limit)}
		s.lanes[repository] = l
	}
	if l.users == s.limit+maxWaiting {
		return nil
	}
	l.users++
	return l
}

func (s *streams) leave(repository string, l *lane) {
	s.mu.Lock()
	defer s.mu.Unlock()
	l.users--
	if l.users == 0 {
		delete(s.lanes, repository)
	}
}

// isFull reports whether a new stream would wait.
func (s *streams) isFull(repository string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.lanes[repository]
	return l != nil && l.users >= s.limit
}
