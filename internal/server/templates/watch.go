package templates

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/cache"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/quota"
)

// watched holds the templates' ConfigMaps as the informer last showed them. The zero value is ready for use.
type watched struct {
	mu sync.RWMutex
	// objects are by the names of their ConfigMaps.
	objects map[string]*stored
}

// get returns nil for a ConfigMap that is not known.
func (w *watched) get(name string) *stored {
	w.mu.RLock()
	defer w.mu.RUnlock()
	return w.objects[name]
}

// replace stores a ConfigMap, or removes it if it is nil. It returns what was there before.
func (w *watched) replace(name string, object *stored) *stored {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.objects == nil {
		w.objects = map[string]*stored{}
	}
	before := w.objects[name]
	if object == nil {
		delete(w.objects, name)
	} else {
		w.objects[name] = object
	}
	return before
}

// where returns the ConfigMaps that pass a test.
func (w *watched) where(keep func(*stored) bool) []*stored {
	w.mu.RLock()
	defer w.mu.RUnlock()
	var kept []*stored
	for _, object := range w.objects {
		if keep(object) {
			kept = append(kept, object)
		}
	}
	return kept
}

func (w *watched) ofTeam(team string) []*stored {
	return w.where(func(object *stored) bool { return object.record != nil && object.record.Team == team })
}

// teams returns the names of the teams that have templates.
func (w *watched) teams() []string {
	teams := map[string]bool{}
	for _, object := range w.where(func(object *stored) bool { return object.record != nil }) {
		teams[object.record.Team] = true
	}
	return slices.Collect(maps.Keys(teams))
}

func (l *Library) newInformer(ctx context.Context) cache.Controller {
	client := l.Store.Client.CoreV1().RESTClient()
	onlyTemplates := func(options *metav1.ListOptions) { options.LabelSelector = apis.LabelTeamTemplate }
	changed := func(object any) {
		if latest, ok := object.(*stored); ok {
			l.observe(ctx, latest.Name, latest)
		}
	}
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewFilteredListWatchFromClient(client, "configmaps", l.Store.Namespace, onlyTemplates),
		ObjectType:    &corev1.ConfigMap{},
		Transform:     trim,
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    changed,
			UpdateFunc: func(_, object any) { changed(object) },
			DeleteFunc: func(object any) {
				if name, err := cache.DeletionHandlingObjectToName(object); err == nil {
					l.observe(ctx, name.Name, nil)
				}
			},
		},
	})
	return informer
}

// trim makes the informer keep each record once, and not its text as well.
func trim(object any) (any, error) {
	if cm, ok := object.(*corev1.ConfigMap); ok {
		return newStored(cm), nil
	}
	return object, nil // It has been trimmed already.
}

// observe takes note of a ConfigMap's latest version, which is nil if it is gone. It compiles nothing, so that no
// team's events wait for another's.
func (l *Library) observe(ctx context.Context, name string, latest *stored) {
	before := l.watched.replace(name, latest)
	if latest != nil && latest.record != nil {
		l.meter.Set(name, quota.Holding{Team: latest.record.Team, Key: writeKey(latest.record), Amounts: latest.use})
	} else {
		l.meter.Delete(name)
	}
	if latest != nil && latest.err != nil {
		logr.FromContextOrDiscard(ctx).Error(latest.err, "ignoring a team's template", "configMap", name)
	}
	for _, object := range []*stored{before, latest} {
		if object != nil && object.record != nil {
			l.refresh(object.record.Team)
		} else if object != nil {
			signal(l.Store.Changed) // The status names the unreadable ones.
		}
	}
}
