package templates

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/engine"
)

// Library watches the teams' ConfigMaps on every replica, and compiles them against the Store's configuration.
type Library struct {
	Store *Store

	snapshot atomic.Pointer[snapshot]
	// mu orders the publishing of a snapshot with the adding of a listener, so that no listener misses one.
	mu        sync.Mutex
	listeners []func()
}

// Pools returns every pool by its key, or nil while the templates are not known.
func (l *Library) Pools() map[string]*engine.Pool {
	if s := l.snapshot.Load(); s != nil {
		return s.pools
	}
	return nil
}

// Pool returns the pool of a key. If there is none only because sandbox.yaml cannot render its members, it returns
// the team's template that asks for it. Ready must have passed.
func (l *Library) Pool(key string) (pool *engine.Pool, unrenderable *Template) {
	s := l.snapshot.Load()
	return s.pools[key], s.unrenderable[key]
}

// Teams returns every team's templates as this replica last saw them, or nil before it has.
func (l *Library) Teams() []*Template {
	if s := l.snapshot.Load(); s != nil {
		return s.teams
	}
	return nil
}

// Networks returns each template's network rules by its key. Ready must have passed.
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

// Changes is OnChange for a controller that looks at everything in each pass: it queues the empty request.
func (l *Library) Changes() source.Source {
	return source.Func(func(_ context.Context, queue workqueue.TypedRateLimitingInterface[reconcile.Request]) error {
		l.OnChange(func() { queue.Add(reconcile.Request{}) })
		return nil
	})
}

// NeedLeaderElection is false, because every replica serves.
func (*Library) NeedLeaderElection() bool { return false }

// Start keeps the snapshot current until the context ends.
func (l *Library) Start(ctx context.Context) error {
	changed := make(chan struct{}, 1)
	objects, informer := l.newInformer(changed)
	go informer.RunWithContext(ctx)
	if !cache.WaitForCacheSync(ctx.Done(), informer.HasSynced) {
		return nil
	}
	for {
		if base := l.Store.Current(); base != nil {
			l.publish(newSnapshot(base, l.openAll(ctx, base, objects)))
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-l.Store.Changed:
		}
	}
}

func (l *Library) newInformer(changed chan<- struct{}) (cache.Store, cache.Controller) {
	client := l.Store.Client.CoreV1().RESTClient()
	onlyTemplates := func(options *metav1.ListOptions) { options.LabelSelector = apis.LabelTeamTemplate }
	return cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewFilteredListWatchFromClient(client, "configmaps", l.Store.Namespace, onlyTemplates),
		ObjectType:    &corev1.ConfigMap{},
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    func(any) { signal(changed) },
			UpdateFunc: func(_, _ any) { signal(changed) },
			DeleteFunc: func(any) { signal(changed) },
		},
	})
}

// signal never blocks: one signal that waits stands for all later ones.
func signal(changed chan<- struct{}) {
	select {
	case changed <- struct{}{}:
	default:
	}
}

func (l *Library) publish(s *snapshot) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.snapshot.Store(s)
	for _, listener := range l.listeners {
		listener()
	}
}

// openAll compiles the informer's templates, and leaves out any that it cannot.
func (l *Library) openAll(ctx context.Context, base *Loaded, objects cache.Store) []*Template {
	var all []*Template
	for _, object := range objects.List() {
		cm, _ := object.(*corev1.ConfigMap)
		t, err := l.open(base, cm)
		if err != nil {
			logr.FromContextOrDiscard(ctx).Error(err, "ignoring a team's template", "configMap", cm.Name)
			continue
		}
		all = append(all, t)
	}
	return all
}

// open compiles a stored template, unless the snapshot has it compiled already.
func (l *Library) open(base *Loaded, cm *corev1.ConfigMap) (*Template, error) {
	if s := l.snapshot.Load(); s != nil {
		known := s.byName[cm.Name]
		if known != nil && known.base == base && known.object.ResourceVersion == cm.ResourceVersion {
			return known, nil
		}
	}
	record, err := readRecord(cm)
	if err != nil {
		return nil, err
	}
	t := &Template{Record: record, base: base, object: cm}
	if err := t.compile(record.Entry); err != nil {
		return nil, err
	}
	return t, nil
}
