package kube

import (
	"context"
	"time"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/cache"
)

// Source is one object that a Loop watches. Watching it by name lets RBAC grant access to that object alone.
type Source struct {
	Client    cache.Getter
	Resource  string
	Type      runtime.Object
	Namespace string
	Name      string
}

// Loop calls Sync when it starts, after each change of a source, and again after a failure.
type Loop struct {
	Name    string
	Sources []Source
	// Subscribe is optional. It is given a function to call after a change that no source shows.
	Subscribe func(changed func())
	// Sync returns how long to wait before the next call, if nothing changes.
	Sync func(context.Context) (time.Duration, error)
}

// NeedLeaderElection is false, because every replica serves requests and so must know the sources.
func (*Loop) NeedLeaderElection() bool { return false }

// Start runs until the context ends.
func (l *Loop) Start(ctx context.Context) error {
	log := logr.FromContextOrDiscard(ctx).WithName(l.Name)
	changed := make(chan struct{}, 1)
	notify := func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	for _, source := range l.Sources {
		go source.watch(ctx, notify)
	}
	if l.Subscribe != nil {
		l.Subscribe(notify)
	}

	initialBackoff := wait.Backoff{Duration: 100 * time.Millisecond, Factor: 2, Jitter: 0.2, Steps: 7}
	backoff := initialBackoff
	for {
		delay, err := l.Sync(logr.NewContext(ctx, log))
		if err != nil {
			delay = backoff.Step()
			if ctx.Err() == nil && !IsLostRace(err) {
				log.Error(err, "will try again", "after", delay.String())
			}
		} else {
			backoff = initialBackoff
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-time.After(delay):
		}
	}
}

// watch calls a function after each change of the object, until the context ends.
func (s Source) watch(ctx context.Context, changed func()) {
	notify := func(any) { changed() }
	byName := fields.OneTermEqualSelector(metav1.ObjectNameField, s.Name)
	_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
		ListerWatcher: cache.NewListWatchFromClient(s.Client, s.Resource, s.Namespace, byName),
		ObjectType:    s.Type,
		Handler: cache.ResourceEventHandlerFuncs{
			AddFunc:    notify,
			UpdateFunc: func(_, object any) { notify(object) },
			DeleteFunc: notify,
		},
	})
	informer.RunWithContext(ctx)
}

// IsLostRace reports whether another replica wrote first, which is not a fault.
func IsLostRace(err error) bool { return apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) }
