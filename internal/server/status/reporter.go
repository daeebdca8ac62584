// Package status gathers what the leader's reconcilers find, and publishes it as metrics and as the status report.
package status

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

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/metrics"
)

// Reporter is safe for concurrent use.
type Reporter struct {
	client typedcorev1.ConfigMapInterface
	name   string

	mu        sync.Mutex
	pools     map[string]apis.PoolStatus
	sandboxes map[types.NamespacedName]string
	spawns    []spawn
	changed   chan struct{}

	// Only Start uses these. Inherited is nil until the last leader's report has been read.
	usage, inherited map[string]apis.TemplateUsage
	published        string
}

// NewReporter returns a board that publishes beside the configuration of the given name.
func NewReporter(client typedcorev1.ConfigMapInterface, config string) *Reporter {
	return &Reporter{
		client: client, name: apis.ReportName(config), changed: make(chan struct{}, 1),
		pools: map[string]apis.PoolStatus{}, sandboxes: map[types.NamespacedName]string{},
	}
}

func (b *Reporter) touch() {
	select {
	case b.changed <- struct{}{}:
	default:
	}
}

// SetPool records a pool's level, and returns the one before.
func (b *Reporter) SetPool(p apis.PoolStatus) (before apis.PoolStatus) {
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
func (b *Reporter) RemovePool(key string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.pools, key)
	metrics.PoolMembers.DeletePartialMatch(prometheus.Labels{"pool": key})
	b.touch()
}

// SetProblem records what is wrong with a sandbox, or with "" that nothing is, and returns what was before.
func (b *Reporter) SetProblem(name types.NamespacedName, trouble string) (before string) {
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

func (b *Reporter) report() apis.Report {
	b.mu.Lock()
	defer b.mu.Unlock()
	count(b.usage, b.inherited, b.spawns)
	b.spawns = nil
	r := apis.Report{Pools: []apis.PoolStatus{}, Sandboxes: []apis.SandboxStatus{}, Usage: b.usage}
	for _, key := range slices.Sorted(maps.Keys(b.pools)) {
		r.Pools = append(r.Pools, b.pools[key])
	}
	for name, trouble := range b.sandboxes {
		r.Sandboxes = append(r.Sandboxes, apis.SandboxStatus{Namespace: name.Namespace, Name: name.Name, Problem: trouble})
	}
	slices.SortFunc(r.Sandboxes, func(a, b apis.SandboxStatus) int {
		return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	const mostListed = 50
	r.Sandboxes = r.Sandboxes[:min(len(r.Sandboxes), mostListed)]
	return r
}

// Start publishes each change until the context ends. It runs on the leader alone, and writes nothing while idle.
func (b *Reporter) Start(ctx context.Context) error {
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

func (b *Reporter) publish(ctx context.Context) error {
	if b.inherited == nil {
		last, err := b.Read(ctx)
		if err != nil && !errors.Is(err, apis.ErrUnreadableReport) {
			return err
		}
		b.inherited = map[string]apis.TemplateUsage{}
		maps.Copy(b.inherited, last.Usage)
		b.usage = maps.Clone(b.inherited)
	}
	text := string(manifest.JSON(b.report()))
	if text == b.published {
		return nil
	}
	data := map[string]string{apis.KeyReport: text}
	_, err := b.client.Patch(ctx, b.name, types.MergePatchType, manifest.JSON(manifest.Object{"data": data}), metav1.PatchOptions{})
	if apierrors.IsNotFound(err) {
		_, err = b.client.Create(ctx, &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: b.name}, Data: data}, metav1.CreateOptions{})
	}
	if err == nil {
		b.published = text
	}
	return err
}
