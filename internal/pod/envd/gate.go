package envd

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"connectrpc.com/connect"
	"golang.org/x/sync/semaphore"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/apis/envd/filesystempb"
	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/reaper"
)

const (
	// freezeTimeout bounds the wait for the daemon's own writes to pause, and for the processes to stop.
	freezeTimeout = 15 * time.Second
	// allWriters is the weight of the semaphore. Each connection has at most one writer.
	allWriters = maxConnections
)

// hold is a reason to keep the sandbox still.
type hold int

const (
	holdPause hold = iota
	holdTermination
	holdCheckpoint
)

var errFrozen = errors.New("the sandbox is paused, so it runs no command and changes no file; resume it first")

// gate keeps the sandbox still for as long as anything holds it: the processes are stopped, and the daemon itself
// writes no file.
type gate struct {
	reaper *reaper.Reaper
	// writers has one unit taken by each call that may be changing a file, and all of them while the gate is held.
	writers *semaphore.Weighted

	// changing is locked for the whole of a freeze or a thaw, which may take a while.
	changing sync.Mutex
	mu       sync.Mutex
	// holds has no zeros. Only checkpoints are counted beyond one.
	holds map[hold]int
}

func newGate(r *reaper.Reaper) *gate {
	return &gate{reaper: r, writers: semaphore.NewWeighted(allWriters), holds: map[hold]int{}}
}

// add returns once the sandbox is still.
func (g *gate) add(ctx context.Context, reason hold) error {
	g.changing.Lock()
	defer g.changing.Unlock()
	// A caller who has given up may have asked for a thaw since.
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(g.holds) == 0 {
		if err := g.freeze(ctx); err != nil {
			return err
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if reason == holdCheckpoint || g.holds[reason] == 0 {
		g.holds[reason]++
	}
	return nil
}

func (g *gate) freeze(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, freezeTimeout)
	defer cancel()
	if err := g.writers.Acquire(ctx, allWriters); err != nil {
		return errors.Join(errors.New("a call is still changing files"), err)
	}
	if err := g.reaper.Freeze(ctx); err != nil {
		g.writers.Release(allWriters)
		return err
	}
	return nil
}

// remove lets the sandbox run on, unless something else holds it.
func (g *gate) remove(reason hold) {
	g.changing.Lock()
	defer g.changing.Unlock()
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.holds[reason] == 0 {
		return
	}
	g.holds[reason]--
	if g.holds[reason] == 0 {
		delete(g.holds, reason)
	}
	if len(g.holds) == 0 {
		g.reaper.Thaw()
		g.writers.Release(allWriters)
	}
}

// isFrozen leaves checkpoints out. They are short, so calls wait for them and are not refused.
func (g *gate) isFrozen() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.holds[holdPause]+g.holds[holdTermination] > 0
}

// guard refuses commands and writes while the sandbox is frozen, and suspends the writes that are under way.
func (g *gate) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		isCommand := strings.HasPrefix(r.URL.Path, "/"+processpb.ProcessName+"/")
		switch {
		case (isCommand || changesFiles(r)) && g.isFrozen():
			refuseFrozen(w, r)
		case changesFiles(r):
			g.serveWriter(w, r, next)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func changesFiles(r *http.Request) bool {
	switch r.URL.Path {
	case filesystempb.FilesystemMakeDirProcedure, filesystempb.FilesystemMoveProcedure,
		filesystempb.FilesystemRemoveProcedure:
		return true
	default:
		return r.Method == http.MethodPost && isFilesRoute(r)
	}
}

func isFilesRoute(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path+"/", apis.EnvdFilesPath+"/")
}

func refuseFrozen(w http.ResponseWriter, r *http.Request) {
	if isFilesRoute(r) {
		writeError(w, http.StatusConflict, errFrozen.Error())
		return
	}
	// This fails only if the caller has left.
	_ = connect.NewErrorWriter().Write(w, r, connect.NewError(connect.CodeFailedPrecondition, errFrozen))
}

func (g *gate) serveWriter(w http.ResponseWriter, r *http.Request, next http.Handler) {
	if g.writers.Acquire(r.Context(), 1) != nil {
		return // The caller has left.
	}
	defer g.writers.Release(1)
	gated := *r
	gated.Body = gatedBody{ReadCloser: r.Body, writers: g.writers}
	next.ServeHTTP(w, &gated)
}

// gatedBody gives up its call's unit while it waits for the network, so that a slow upload delays no freeze.
type gatedBody struct {
	io.ReadCloser
	writers *semaphore.Weighted
}

func (b gatedBody) Read(p []byte) (int, error) {
	b.writers.Release(1)
	n, err := b.ReadCloser.Read(p)
	// Even a call that has failed must wait, because it goes on to remove its draft.
	_ = b.writers.Acquire(context.Background(), 1)
	return n, err
}
