// Package board gathers what the leader's reconcilers find, and publishes it as metrics and as the status report.
package board

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/manifest"
	"helm-sandbox/internal/metrics"
	"helm-sandbox/internal/status"
)

// Board is safe for concurrent use.
type Board struct {
	client typedcorev1.ConfigMapInterface
	name   string

	mu        sync.Mutex
	pools     map[string]status.Pool
	sandboxes map[types.NamespacedName]string
	spawns    []spawn
	changed   chan struct{}

	// Only Start uses these. Inherited is nil until the last leader's report has been read.
	usage, inherited map[string]status.Usage
	published        string
}

// New returns a board that publishes beside the configuration of the given name.
func New(client typedcorev1.ConfigMapInterface, config string) *Board {
	return &Board{
		client: client, name: status.Name(config), changed: make(chan struct{}, 1),
		pools: map[string]status.Pool{}, sandboxes: map[types.NamespacedName]string{},
	}
}

func (b *Board) touch() {
	select {
	case b.changed <- struct{}{}:
	default:
	}
}

// SetPool records a pool's level, and returns the one before.
func (b *Board) SetPool(p status.Pool) (before status.Pool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if before, b.pools[p.Key] = b.pools[p.Key], p; before != p {
		b.touch()
	}
	for state, n := range map[string]int{"wanted": p.Wanted, "ready": p.Ready, "starting": p.Starting, "outdated": p.Outdated} {
		metrics.PoolMembers.WithLabelValues(p.Key, state).Set(float64(n))
	}
	return before
}

// RemovePool forgets a pool.
func (b *Board) RemovePool(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.pools, key)
	metrics.PoolMembers.DeletePartialMatch(prometheus.Labels{"pool": key})
	b.touch()
}

// SetTrouble records what is wrong with a sandbox, or with "" that nothing is, and returns what was before.
func (b *Board) SetTrouble(name types.NamespacedName, trouble string) (before string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if before, b.sandboxes[name] = b.sandboxes[name], trouble; trouble == "" {
		delete(b.sandboxes, name)
	}
	if before != trouble {
		b.touch()
	}
	return before
}

func (b *Board) report() status.Report {
	b.mu.Lock()
	defer b.mu.Unlock()
	count(b.usage, b.inherited, b.spawns)
	b.spawns = nil
	r := status.Report{Pools: []status.Pool{}, Sandboxes: []status.Sandbox{}, Usage: b.usage}
	for _, key := range slices.Sorted(maps.Keys(b.pools)) {
		r.Pools = append(r.Pools, b.pools[key])
	}
	for name, trouble := range b.sandboxes {
		r.Sandboxes = append(r.Sandboxes, status.Sandbox{Namespace: name.Namespace, Name: name.Name, Trouble: trouble})
	}
	slices.SortFunc(r.Sandboxes, func(a, b status.Sandbox) int {
		return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	const mostListed = 50
	r.Sandboxes = r.Sandboxes[:min(len(r.Sandboxes), mostListed)]
	return r
}

// Start publishes each change until the context ends. It runs on the leader alone, and writes nothing while idle.
func (b *Board) Start(ctx context.Context) error {
	const gather = 250 * time.Millisecond
	for rest := gather; ; {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(rest):
		}
		if err := b.publish(ctx); err != nil {
			logr.FromContextOrDiscard(ctx).Error(err, "publishing the pools' status")
			rest = min(2*rest, 10*time.Second)
			continue
		}
		rest = gather
		select {
		case <-ctx.Done():
		case <-b.changed:
		}
	}
}

func (b *Board) publish(ctx context.Context) error {
	if b.inherited == nil {
		last, err := b.Read(ctx)
		if err != nil && !errors.Is(err, status.ErrUnreadable) {
			return err
		}
		b.inherited = map[string]status.Usage{}
		maps.Copy(b.inherited, last.Usage)
		b.usage = maps.Clone(b.inherited)
	}
	text := string(manifest.JSON(b.report()))
	if text == b.published {
		return nil
	}
	data := map[string]string{status.Key: text}
	_, err := b.client.Patch(ctx, b.name, types.MergePatchType, manifest.JSON(manifest.Object{"data": data}), metav1.PatchOptions{})
	if apierrors.IsNotFound(err) {
		_, err = b.client.Create(ctx, &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: b.name}, Data: data}, metav1.CreateOptions{})
	}
	if err == nil {
		b.published = text
	}
	return err
}
