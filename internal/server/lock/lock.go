// Package lock lets the server's replicas take turns at something, such as creating the sandbox of one name.
//
// A lock is an empty ConfigMap that exists while it is held. Its holder renews it, so the lock of a replica that has
// died runs out.
package lock

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/kube"
)

const (
	// DefaultLifetime is the Lifetime that the server uses.
	DefaultLifetime = 15 * time.Second
	// renewalsPerLifetime leaves time for another try after a renewal has failed.
	renewalsPerLifetime = 3
	sweepInterval       = 10 * time.Minute
	namePrefix          = apis.ServerName + "-lock-"
)

// Table holds the locks that a release's replicas share.
type Table struct {
	ConfigMaps typedcorev1.ConfigMapInterface
	// Lifetime is how long a lock outlives its holder.
	Lifetime time.Duration
}

// Lock is a lock that this replica holds.
type Lock struct {
	table  *Table
	object *corev1.ConfigMap
	ctx    context.Context
	cancel context.CancelFunc
}

// Acquire waits for a lock. It calls meanwhile each time that another holds the lock, and gives up if that fails.
func (t *Table) Acquire(ctx context.Context, name string, meanwhile func() error) (*Lock, error) {
	backoff := wait.Backoff{Duration: 20 * time.Millisecond, Factor: 2, Jitter: 0.2, Steps: 6}
	for {
		object, err := t.take(ctx, namePrefix+name)
		if err != nil {
			return nil, fmt.Errorf("taking a lock: %w", err)
		}
		if object != nil {
			held := &Lock{table: t, object: object}
			held.ctx, held.cancel = context.WithCancel(ctx)
			go held.keep()
			return held, nil
		}
		if err := meanwhile(); err != nil {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(backoff.Step()):
		}
	}
}

// take returns the lock's new ConfigMap, or nil if there is one already. It removes one that has run out, for the next
// try.
func (t *Table) take(ctx context.Context, name string) (*corev1.ConfigMap, error) {
	// A caller that goes away during the write must not leave a lock that nobody releases.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), t.Lifetime)
	defer cancel()
	wanted := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{
		Name:        name,
		Labels:      map[string]string{apis.LabelLock: "true"},
		Annotations: map[string]string{apis.AnnotationHeldUntil: apis.FormatTime(time.Now().Add(t.Lifetime))},
	}}
	created, err := t.ConfigMaps.Create(ctx, wanted, metav1.CreateOptions{})
	if err == nil {
		return created, nil
	}
	if !apierrors.IsAlreadyExists(err) {
		return nil, err
	}
	existing, err := t.ConfigMaps.Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return nil, t.removeIfRunOut(ctx, existing)
}

func endOf(object *corev1.ConfigMap) time.Time {
	end, _ := apis.ParseTime(object.Annotations[apis.AnnotationHeldUntil]) // Without one, the lock has run out.
	return end
}

func (t *Table) removeIfRunOut(ctx context.Context, object *corev1.ConfigMap) error {
	if time.Now().Before(endOf(object)) {
		return nil
	}
	unchanged := &metav1.Preconditions{UID: &object.UID, ResourceVersion: &object.ResourceVersion}
	err := t.ConfigMaps.Delete(ctx, object.Name, metav1.DeleteOptions{Preconditions: unchanged})
	if apierrors.IsConflict(err) {
		return nil
	}
	return client.IgnoreNotFound(err)
}

// Sweeper returns the loop that removes the locks of dead replicas, which nobody may ever ask for again.
func (t *Table) Sweeper() *kube.Loop {
	return &kube.Loop{Name: "locks", Sync: t.sweep}
}

func (t *Table) sweep(ctx context.Context) (time.Duration, error) {
	list, err := t.ConfigMaps.List(ctx, metav1.ListOptions{LabelSelector: apis.LabelLock})
	if err != nil {
		return 0, err
	}
	for i := range list.Items {
		if err := t.removeIfRunOut(ctx, &list.Items[i]); err != nil {
			return 0, err
		}
	}
	return sweepInterval, nil
}

// Context is for the work that the lock guards. It ends if the lock is lost.
func (l *Lock) Context() context.Context { return l.ctx }

// Release gives the lock up, even if its context has ended.
func (l *Lock) Release() {
	l.cancel()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(l.ctx), l.table.Lifetime)
	defer cancel()
	options := metav1.DeleteOptions{Preconditions: &metav1.Preconditions{UID: &l.object.UID}}
	_ = l.table.ConfigMaps.Delete(ctx, l.object.Name, options) // If this fails, the lock runs out.
}

// keep renews the lock until its context ends, and ends that context once another may have the lock.
func (l *Lock) keep() {
	runOut := time.AfterFunc(time.Until(endOf(l.object)), l.cancel)
	defer runOut.Stop()
	renew := time.NewTicker(l.table.Lifetime / renewalsPerLifetime)
	defer renew.Stop()
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-renew.C:
		}
		end := time.Now().Add(l.table.Lifetime)
		err := l.extendTo(end)
		switch {
		case err == nil:
			runOut.Reset(time.Until(end))
		case !kube.IsTransient(err):
			l.cancel()
		}
	}
}

// extendTo fails if another ConfigMap has taken the name.
func (l *Lock) extendTo(end time.Time) error {
	patch := kube.AnnotationsPatch(map[string]string{apis.AnnotationHeldUntil: apis.FormatTime(end)})
	manifest.Map(patch, "metadata")["uid"] = l.object.UID
	body := manifest.JSON(patch)
	_, err := l.table.ConfigMaps.Patch(l.ctx, l.object.Name, types.MergePatchType, body, metav1.PatchOptions{})
	return err
}
