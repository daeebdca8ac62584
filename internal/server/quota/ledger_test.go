package quota_test

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/team"
	"helm-sandbox/internal/server/quota"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

var one = team.Amounts{team.Sandboxes: 1}

// replica is one server's ledger on the real API server. The test plays its cache, and is its team.
type replica struct {
	*quota.Ledger
	meter *quota.Meter
	t     *testing.T
}

func newReplica(t *testing.T, sandboxes int64) replica {
	quotaOf := func(string) team.Quota { return team.Quota{team.Sandboxes: sandboxes} }
	ledger := quota.NewLedger(SharedCluster(t).CoreV1().ConfigMaps(metav1.NamespaceDefault), quotaOf)
	return replica{Ledger: ledger, meter: ledger.Meter(func() bool { return true }), t: t}
}

func (r replica) reserve(key string) (release func(), err error) {
	return r.Reserve(r.t.Context(), r.t.Name(), key, one)
}

func (r replica) mustReserve(key string) (release func()) {
	r.t.Helper()
	release, err := r.reserve(key)
	Must(r.t, err)
	return release
}

func (r replica) mustRefuse(used int64) {
	r.t.Helper()
	_, err := r.reserve("refused")
	if refusal, ok := errors.AsType[*team.QuotaError](err); !ok || refusal.Used != used {
		r.t.Fatalf("want a refusal at a use of %d, got %v", used, err)
	}
}

func (r replica) awaitRoom(key string) {
	r.t.Helper()
	Eventually(r.t, func() error {
		_, err := r.reserve(key)
		return err
	})
}

// show tells the ledger of an object that the write of some key has stored.
func (r replica) show(object, key string) {
	r.meter.Set(object, quota.Holding{Team: r.t.Name(), Key: key, Amounts: one})
}

func getConfigMap(t *testing.T) (*corev1.ConfigMap, error) {
	configMaps := SharedCluster(t).CoreV1().ConfigMaps(metav1.NamespaceDefault)
	return configMaps.Get(t.Context(), quota.ConfigMapName(t.Name()), metav1.GetOptions{})
}

func storedReservations(t *testing.T) (reservations []apis.Reservation) {
	configMap, err := getConfigMap(t)
	Must(t, err)
	Must(t, json.Unmarshal([]byte(configMap.Data[apis.KeyReservations]), &reservations))
	return reservations
}

func TestABurstOnThreeLedgersGetsJustTheLimit(t *testing.T) {
	t.Parallel()
	const limit = 25
	replicas := []replica{newReplica(t, limit), newReplica(t, limit), newReplica(t, limit)}
	var granted atomic.Int64
	var burst sync.WaitGroup
	for i := range 4 * limit {
		burst.Go(func() {
			_, err := replicas[i%len(replicas)].reserve(strconv.Itoa(i))
			if err == nil {
				granted.Add(1)
			} else if _, isRefused := errors.AsType[*team.QuotaError](err); !isRefused {
				t.Error(err)
			}
		})
	}
	burst.Wait()
	if granted.Load() != limit {
		t.Errorf("%d were granted", granted.Load())
	}
}

func TestAWriteCountsOnceWhetherOrNotTheCacheShowsIt(t *testing.T) {
	t.Parallel()
	current, lagging := newReplica(t, 2), newReplica(t, 2)
	current.mustReserve("a")
	current.show("first", "a")
	current.mustReserve("b")
	current.mustRefuse(2)
	lagging.mustRefuse(2)

	// The object still holds what its earlier write added, so that reservation must stay.
	current.show("first", "edited")
	current.mustRefuse(2)
	lagging.mustRefuse(2)
}

func TestADeletedObjectDoesNotCountOnAReplicaThatStartsLater(t *testing.T) {
	t.Parallel()
	first := newReplica(t, 2)
	first.mustReserve("a")
	first.show("first", "a")
	first.meter.Delete("first")
	first.mustReserve("b")
	newReplica(t, 2).mustReserve("c")
}

func TestAReleaseFreesTheRoomOnEveryReplica(t *testing.T) {
	t.Parallel()
	first, second := newReplica(t, 1), newReplica(t, 1)
	release := first.mustReserve("a")
	second.mustRefuse(1)
	release()
	Eventually(t, func() error { return Want(len(storedReservations(t)) == 0, "the reservation is stored") })
	second.mustReserve("a")
	release()
	first.mustRefuse(1)
}

// slowReader calls a function between its first read and the use of the result.
type slowReader struct {
	typedcorev1.ConfigMapInterface
	meanwhile func()
}

func (r slowReader) Get(ctx context.Context, name string, options metav1.GetOptions) (*corev1.ConfigMap, error) {
	defer r.meanwhile()
	return r.ConfigMapInterface.Get(ctx, name, options)
}

func TestARequestGetsTheRoomThatAnotherReplicaReleasesWhileItWaits(t *testing.T) {
	t.Parallel()
	release := newReplica(t, 1).mustReserve("a")
	hasRead, isReleased := make(chan struct{}), make(chan struct{})
	configMaps := slowReader{SharedCluster(t).CoreV1().ConfigMaps(metav1.NamespaceDefault), sync.OnceFunc(func() {
		close(hasRead)
		<-isReleased
	})}
	waiting := quota.NewLedger(configMaps, func(string) team.Quota { return team.Quota{team.Sandboxes: 1} })
	answer := make(chan error, 1)
	go func() {
		_, err := waiting.Reserve(t.Context(), t.Name(), "b", one)
		answer <- err
	}()
	<-hasRead
	release()
	Eventually(t, func() error { return Want(len(storedReservations(t)) == 0, "the reservation is stored") })
	close(isReleased)
	Must(t, <-answer)
}

func TestTheReservationOfADeadReplicaRunsOut(t *testing.T) {
	t.Parallel()
	dead := newReplica(t, 1)
	dead.SetLifetime(time.Second)
	dead.mustReserve("a")
	newReplica(t, 1).awaitRoom("b")
}

func TestASlowWriteKeepsItsReservationUntilItsContextEnds(t *testing.T) {
	t.Parallel()
	slow := newReplica(t, 1)
	slow.SetLifetime(600 * time.Millisecond)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	_, err := slow.ReserveWhile(ctx, t.Name(), "a", one)
	Must(t, err)
	firstEnd := storedReservations(t)[0].Until
	Eventually(t, func() error {
		stored := storedReservations(t)
		return Want(len(stored) == 1 && stored[0].Until.After(firstEnd), "it is not renewed: %v", stored)
	})
	stop()
	newReplica(t, 1).awaitRoom("b")
}

func TestAmpleRoomNeedsNoWrite(t *testing.T) {
	t.Parallel()
	r := newReplica(t, 20000)
	release := r.mustReserve("a")
	release()
	_, err := r.Reserve(t.Context(), t.Name(), "unlimited", team.Amounts{team.CPU: 1000})
	Must(t, err)
	if _, err := getConfigMap(t); !apierrors.IsNotFound(err) {
		t.Errorf("want no ConfigMap, got %v", err)
	}

	r.meter.Set("many", quota.Holding{Team: t.Name(), Amounts: team.Amounts{team.Sandboxes: 19999}})
	r.mustReserve("last")
	r.mustRefuse(20000)
}

func TestADamagedConfigMapIsRepaired(t *testing.T) {
	t.Parallel()
	damaged := &corev1.ConfigMap{
		ObjectMeta: metav1.ObjectMeta{Name: quota.ConfigMapName(t.Name())},
		Data:       map[string]string{apis.KeyReservations: "{"},
	}
	_, err := SharedCluster(t).CoreV1().ConfigMaps(metav1.NamespaceDefault).
		Create(t.Context(), damaged, metav1.CreateOptions{})
	Must(t, err)
	r := newReplica(t, 1)
	r.mustReserve("a")
	r.mustRefuse(1)
}

func TestNothingIsGrantedWhileTheUseIsNotKnown(t *testing.T) {
	t.Parallel()
	r := newReplica(t, 1)
	r.Meter(func() bool { return false })
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := r.Reserve(ctx, t.Name(), "a", one); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestAFailureOfTheAPIServerGrantsNothingAndIsNotTheCallersFault(t *testing.T) {
	t.Parallel()
	quotaOf := func(string) team.Quota { return team.Quota{team.Sandboxes: 1} }
	ledger := quota.NewLedger(SharedCluster(t).CoreV1().ConfigMaps("missing"), quotaOf)
	if _, err := ledger.Reserve(t.Context(), t.Name(), "a", one); err == nil || apierrors.IsNotFound(err) {
		t.Errorf("got %v", err)
	}
}
