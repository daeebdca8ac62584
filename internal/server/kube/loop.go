package kube

import (
	"context"
	"time"

	"github.com/go-logr/logr"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/cache"
)

// Source is one object. Watching by name lets RBAC grant that object alone.
type Source struct {
	Client          cache.Getter
	Resource        string
	Type            runtime.Object
	Namespace, Name string
}

// Loop calls Sync at its start, after each change of a source, and after a failure.
type Loop struct {
	Name    string
	Sources []Source
	// Sync returns how long it may rest if nothing changes.
	Sync func(context.Context) (time.Duration, error)
}

// NeedLeaderElection is false: every replica serves, so every replica must know.
func (*Loop) NeedLeaderElection() bool { return false }

// Start runs until the context ends.
func (l *Loop) Start(ctx context.Context) error {
	log := logr.FromContextOrDiscard(ctx).WithName(l.Name)
	changed := make(chan struct{}, 1)
	notify := func(any) {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	for _, s := range l.Sources {
		_, informer := cache.NewInformerWithOptions(cache.InformerOptions{
			ListerWatcher: cache.NewListWatchFromClient(s.Client, s.Resource, s.Namespace, fields.OneTermEqualSelector("metadata.name", s.Name)),
			ObjectType:    s.Type,
			Handler:       cache.ResourceEventHandlerFuncs{AddFunc: notify, DeleteFunc: notify, UpdateFunc: func(_, o any) { notify(o) }},
		})
		go informer.RunWithContext(ctx)
	}
	fresh := wait.Backoff{Duration: 100 * time.Millisecond, Factor: 2, Jitter: 0.2, Steps: 7}
	for backoff := fresh; ; {
		rest, err := l.Sync(logr.NewContext(ctx, log))
		if err == nil {
			backoff = fresh
		} else if rest = backoff.Step(); ctx.Err() == nil && !lostRace(err) {
			log.Error(err, "will try again", "after", rest.String())
		}
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-time.After(rest):
		}
	}
}

// lostRace reports whether another replica wrote first, which is no fault.
func lostRace(err error) bool { return apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) }
