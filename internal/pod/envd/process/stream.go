package process

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"connectrpc.com/connect"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/keepalive"
)

// maxReaders is how many streams may follow one process.
const maxReaders = 16

// broadcast hands each piece of a process's output to all who are reading. With no reader, the output is dropped.
type broadcast struct {
	mu      sync.Mutex
	readers []reader
}

type reader struct {
	events chan *dataEvent
	left   <-chan struct{}
}

func (r reader) hasLeft() bool {
	select {
	case <-r.left:
		return true
	default:
		return false
	}
}

// subscribe returns the output from now on. The caller must take it until its context ends.
func (b *broadcast) subscribe(ctx context.Context) (<-chan *dataEvent, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// The slice is copied, because publish may be going through the old one.
	b.readers = slices.DeleteFunc(slices.Clone(b.readers), reader.hasLeft)
	if len(b.readers) >= maxReaders {
		return nil, refuse(connect.CodeResourceExhausted,
			"%d clients are connected to this process, which is the limit; disconnect one", maxReaders)
	}
	events := make(chan *dataEvent)
	b.readers = append(b.readers, reader{events: events, left: ctx.Done()})
	return events, nil
}

// publish returns when each reader has taken the event, or has left.
func (b *broadcast) publish(event *dataEvent) {
	b.mu.Lock()
	readers := b.readers
	b.mu.Unlock()
	for _, r := range readers {
		select {
		case r.events <- event:
		case <-r.left:
		}
	}
}

// stream sends a process's start, its output and its end to one client.
func (p *process) stream(
	ctx context.Context, events <-chan *dataEvent, header http.Header, send func(*processpb.ProcessEvent) error,
) error {
	ticker := time.NewTicker(keepalive.Interval(header))
	defer ticker.Stop()
	start := &processpb.ProcessEvent_StartEvent{Pid: p.info.GetPid()}
	event := &processpb.ProcessEvent{Event: &processpb.ProcessEvent_Start{Start: start}}
	for {
		if err := send(event); err != nil || event.GetEnd() != nil {
			return err
		}
		event = &processpb.ProcessEvent{}
		select {
		case data := <-events:
			event.Event = &processpb.ProcessEvent_Data{Data: data}
		case <-ticker.C:
			event.Event = &processpb.ProcessEvent_Keepalive{Keepalive: &processpb.ProcessEvent_KeepAlive{}}
		case <-p.ended:
			event.Event = &processpb.ProcessEvent_End{End: endEvent(p.child.Status())}
		case <-ctx.Done():
		}
		if err := contextError(ctx); err != nil {
			return err
		}
	}
}

// contextError does not wait for the context's own timer. A process that was killed at the deadline can end before
// that fires, and its client must hear of a timeout, not of a signal.
func contextError(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		return context.DeadlineExceeded
	}
	return ctx.Err()
}
