// Package templates holds every template that the server can serve. The Store keeps the shared configuration in step
// with its ConfigMap, and the Library adds each team's own templates.
package templates

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/cache"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/manifest"
)

// Template is an entry, and the engine that renders it.
type Template struct {
	Engine *engine.Engine
	// Entry is nil for a team's template that has nothing to run yet.
	Entry *catalog.Entry
	// Record is nil for a template of the shared catalogue.
	Record *apis.TeamTemplate

	base   *Loaded
	object *corev1.ConfigMap
}

// Name returns the template's name.
func (t *Template) Name() string {
	if t.Record != nil {
		return t.Record.Name
	}
	return t.Entry.Name
}

// Identity tells the template from every other, and from an earlier one of its name.
func (t *Template) Identity() string {
	if t.Record != nil {
		return string(t.object.UID)
	}
	return manifest.LabelValue(t.Entry.Name)
}

// Library follows the teams' ConfigMaps on every replica.
type Library struct {
	Store *Store

	snapshot  atomic.Pointer[snapshot]
	mu        sync.Mutex
	listeners []func()
}

// snapshot is one consistent view. It is not changed once published.
type snapshot struct {
	// teams are in the order of their making, and byName has them by their ConfigMap's name.
	teams    []*Template
	byName   map[string]*Template
	pools    map[string]*engine.Pool
	networks map[string]apis.Network
}

// Pools returns every pool by its key, or nil while the templates are not known.
func (l *Library) Pools() map[string]*engine.Pool {
	if s := l.snapshot.Load(); s != nil {
		return s.pools
	}
	return nil
}

// Networks returns each template's network rules by its key, once Ready.
func (l *Library) Networks() map[string]apis.Network { return l.snapshot.Load().networks }

// Ready is a readiness check, which must pass before a template is looked up.
func (l *Library) Ready(*http.Request) error {
	if l.snapshot.Load() == nil {
		return errors.New("the templates are not read yet")
	}
	return nil
}

// OnChange calls a function now, and whenever the templates have changed.
func (l *Library) OnChange(listener func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listeners = append(l.listeners, listener)
	listener()
}

// NeedLeaderElection is false: every replica serves.
func (*Library) NeedLeaderElection() bool { return false }

// Start follows the templates until the context ends.
func (l *Library) Start(ctx context.Context) error {
	changed := make(chan struct{}, 1)
	notify := func(any) {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	objects, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewFilteredListWatchFromClient(l.Store.Client.CoreV1().RESTClient(), "configmaps", l.Store.Namespace,
			func(o *metav1.ListOptions) { o.LabelSelector = apis.LabelTeamTemplate }),
		ObjectType: &corev1.ConfigMap{},
		Handler:    cache.ResourceEventHandlerFuncs{AddFunc: notify, DeleteFunc: notify, UpdateFunc: func(_, o any) { notify(o) }},
	})
	go informer.RunWithContext(ctx)
	for cache.WaitForCacheSync(ctx.Done(), informer.HasSynced) {
		if base := l.Store.Current(); base != nil {
			l.publish(l.arrange(ctx, base, objects.List()))
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-l.Store.Changed:
		}
	}
	return nil
}

func (l *Library) publish(s *snapshot) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.snapshot.Store(s)
	for _, listener := range l.listeners {
		listener()
	}
}

func (l *Library) arrange(ctx context.Context, base *Loaded, objects []any) *snapshot {
	s := &snapshot{byName: make(map[string]*Template, len(objects)), pools: map[string]*engine.Pool{}, networks: map[string]apis.Network{}}
	for _, object := range objects {
		cm, _ := object.(*corev1.ConfigMap)
		t, err := l.open(base, cm)
		if err != nil {
			logr.FromContextOrDiscard(ctx).Error(err, "passing over a team's template")
			continue
		}
		s.teams, s.byName[cm.Name] = append(s.teams, t), t
	}
	slices.SortFunc(s.teams, oldestFirst)
	add := func(e *engine.Engine, entry *catalog.Entry, pools []*engine.Pool) {
		for _, p := range pools {
			s.pools[p.Key] = p
		}
		if entry.Network != nil {
			s.networks[e.Key(entry)] = *entry.Network
		}
	}
	for _, entry := range base.Catalog().Entries {
		add(base.Engine, entry, base.Pools(entry))
	}
	// Writes are checked too; this holds against two at once, and against a maximum lowered later.
	used := map[string]int{}
	for _, t := range s.teams {
		if t.Entry == nil {
			continue
		}
		var pools []*engine.Pool
		if idle := used[t.Record.Team] + t.Entry.Pool.Capacity(); idle <= base.MaxPoolSize() {
			used[t.Record.Team], pools = idle, t.Engine.Pools(t.Entry)
		}
		add(t.Engine, t.Entry, pools)
	}
	return s
}

func oldestFirst(a, b *Template) int {
	return cmp.Or(a.Record.CreatedAt.Compare(b.Record.CreatedAt), cmp.Compare(a.object.Name, b.object.Name))
}

// open compiles a stored template, unless the shelf has it as it is.
func (l *Library) open(base *Loaded, cm *corev1.ConfigMap) (*Template, error) {
	if s := l.snapshot.Load(); s != nil {
		if t := s.byName[cm.Name]; t != nil && t.base == base && t.object.ResourceVersion == cm.ResourceVersion {
			return t, nil
		}
	}
	record, err := readRecord(cm)
	if err != nil {
		return nil, err
	}
	t := &Template{Record: record, base: base, object: cm}
	return t, t.compile(record.Entry)
}

func (t *Template) compile(entry []byte) error {
	if t.Engine, t.Entry = t.base.Engine, nil; entry == nil {
		return nil
	}
	e, findings := t.base.With(t.Record.Team, entry)
	if e == nil {
		return findings.Err()
	}
	t.Engine, t.Entry = e, e.Catalog().Entries[0]
	return nil
}
