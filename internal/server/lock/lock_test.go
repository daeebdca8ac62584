package lock_test

import (
	"context"
	"errors"
	"testing"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/lock"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

var errHeld = errors.New("another holds the lock")

func giveUp() error      { return errHeld }
func keepWaiting() error { return nil }

func newTable(t *testing.T, lifetime time.Duration) *lock.Table {
	return &lock.Table{ConfigMaps: SharedCluster(t).CoreV1().ConfigMaps(metav1.NamespaceDefault), Lifetime: lifetime}
}

// heldUntil returns a lock's end, or an error if its ConfigMap is gone.
func heldUntil(t *testing.T, table *lock.Table, name string) (string, error) {
	object, err := table.ConfigMaps.Get(t.Context(), "helm-sandbox-lock-"+name, metav1.GetOptions{})
	return object.Annotations[apis.AnnotationHeldUntil], err
}

// abandon takes a lock as a replica that dies at once.
func abandon(t *testing.T, table *lock.Table, name string) *lock.Lock {
	t.Helper()
	ctx, die := context.WithCancel(t.Context())
	defer die()
	held, err := table.Acquire(ctx, name, keepWaiting)
	Must(t, err)
	return held
}

func checkIsHeld(t *testing.T, table *lock.Table, name string) {
	t.Helper()
	if _, err := table.Acquire(t.Context(), name, giveUp); !errors.Is(err, errHeld) {
		t.Errorf("a second Acquire gave %v", err)
	}
}

func TestALockHasOneHolderUntilItIsReleased(t *testing.T) {
	t.Parallel()
	table := newTable(t, time.Hour)
	first, err := table.Acquire(t.Context(), "one", giveUp)
	Must(t, err)
	checkIsHeld(t, table, "one")

	gone, leave := context.WithCancel(t.Context())
	leave()
	if _, err := table.Acquire(gone, "one", keepWaiting); !errors.Is(err, context.Canceled) {
		t.Errorf("a caller that has gone got %v", err)
	}
	first.Release()
	second, err := table.Acquire(t.Context(), "one", giveUp)
	Must(t, err)
	second.Release()
}

func TestTheLockOfADeadReplicaPassesOn(t *testing.T) {
	t.Parallel()
	dead := abandon(t, newTable(t, 3*time.Second), "passed")
	table := newTable(t, time.Hour)
	next, err := table.Acquire(t.Context(), "passed", keepWaiting)
	Must(t, err)
	defer next.Release()
	dead.Release()
	checkIsHeld(t, table, "passed")
}

func TestALockIsRenewedAndItsLossEndsItsContext(t *testing.T) {
	t.Parallel()
	table := newTable(t, 6*time.Second)
	held, err := table.Acquire(t.Context(), "renewed", giveUp)
	Must(t, err)
	defer held.Release()
	first, err := heldUntil(t, table, "renewed")
	Must(t, err)
	Eventually(t, func() error {
		latest, err := heldUntil(t, table, "renewed")
		return errors.Join(err, Want(latest != first, "the lock still ends at %s", first))
	})
	Must(t, held.Context().Err())
	Must(t, table.ConfigMaps.Delete(t.Context(), "helm-sandbox-lock-renewed", metav1.DeleteOptions{}))
	Eventually(t, func() error { return Want(held.Context().Err() != nil, "the work goes on without its lock") })
}

func TestASweepRemovesOnlyLocksThatHaveRunOut(t *testing.T) {
	t.Parallel()
	table := newTable(t, time.Hour)
	abandon(t, table, "kept")
	abandon(t, newTable(t, 3*time.Second), "swept")
	Eventually(t, func() error {
		_, err := table.Sweeper().Sync(t.Context())
		Must(t, err)
		_, err = heldUntil(t, table, "swept")
		return Want(apierrors.IsNotFound(err), "the lock is still there (%v)", err)
	})
	checkIsHeld(t, table, "kept")
}
