package webhookport

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"sync"
	"time"

	"k8s.io/client-go/kubernetes"
)

const (
	// grace is how long a path is accepted after the configurations have dropped it, for an API server that lags.
	grace = 10 * time.Second
	// rereadInterval bounds the reads that unknown paths can cause.
	rereadInterval = 250 * time.Millisecond
	readTimeout    = 5 * time.Second
)

// Paths knows which paths the webhook configurations name.
type Paths struct {
	client kubernetes.Interface
	name   string
	grace  time.Duration

	// turn is held for a read, so that an older answer never replaces a newer one. It guards readAt.
	turn   chan struct{}
	readAt time.Time

	mu sync.RWMutex
	// accepted is keyed by a path's hash, so that the time of a lookup says nothing of the path.
	accepted map[[sha256.Size]byte]acceptedPath
}

type acceptedPath struct {
	plain string
	// until is zero while a configuration names the path.
	until time.Time
}

func (a acceptedPath) expired(now time.Time) bool { return !a.until.IsZero() && now.After(a.until) }

// NewPaths takes the name of both the mutating and the validating configuration.
func NewPaths(client kubernetes.Interface, name string) *Paths {
	return &Paths{client: client, name: name, grace: grace, turn: make(chan struct{}, 1)}
}

// Ready is a readiness check.
func (p *Paths) Ready(*http.Request) error {
	p.mu.RLock()
	defer p.mu.RUnlock()
	if p.accepted == nil {
		return errors.New("the webhook configurations have not been read yet")
	}
	return nil
}

// resolve returns the plain path for an accepted one. The API server may hear of a new path before this replica does,
// so a path is refused only after a read that began later than its call.
func (p *Paths) resolve(ctx context.Context, path string) (plain string, accepted bool) {
	arrived := time.Now()
	if plain, accepted := p.lookup(path, arrived); accepted {
		return plain, true
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return "", false
	}
	if p.readAt.Before(arrived) {
		time.Sleep(time.Until(p.readAt.Add(rereadInterval)))
		// Other calls rely on this read, so it outlives its own. If it fails, the Keeper's will too, and is logged.
		_, _ = p.readInTurn(context.WithoutCancel(ctx))
	}
	return p.lookup(path, arrived)
}

func (p *Paths) lookup(path string, now time.Time) (plain string, accepted bool) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	entry, known := p.accepted[sha256.Sum256([]byte(path))]
	return entry.plain, known && !entry.expired(now)
}

// read returns the configurations, and accepts their paths.
func (p *Paths) read(ctx context.Context) ([]configuration, error) {
	p.turn <- struct{}{}
	defer func() { <-p.turn }()
	return p.readInTurn(ctx)
}

func (p *Paths) readInTurn(ctx context.Context) ([]configuration, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	p.readAt = time.Now()
	configurations, err := readConfigurations(ctx, p.client, p.name)
	if err == nil {
		p.accept(configurations, time.Now())
	}
	return configurations, err
}

// accept takes the paths that are named now, and starts the grace of the others.
func (p *Paths) accept(configurations []configuration, now time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	accepted := map[[sha256.Size]byte]acceptedPath{}
	for hash, entry := range p.accepted {
		if entry.until.IsZero() {
			entry.until = now.Add(p.grace)
		}
		if !entry.expired(now) {
			accepted[hash] = entry
		}
	}
	for _, configuration := range configurations {
		for _, hook := range configuration.hooks {
			accepted[sha256.Sum256([]byte(hook.path()))] = acceptedPath{plain: hook.plain}
		}
	}
	p.accepted = accepted
}
