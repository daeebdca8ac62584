// Package poolhistory remembers the last hour of each pool, for the web page.
//
// Every replica keeps its own, in memory, so that it costs the cluster no write. It starts when the replica does.
package poolhistory

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/status"
)

const (
	retention      = time.Hour
	sampleInterval = 5 * time.Second
)

// Minute is one minute of a pool.
type Minute struct {
	At time.Time `json:"at"`
	// Ready is the fewest members that were seen ready, and Wanted the most that were wanted.
	Ready  int `json:"ready"`
	Wanted int `json:"wanted"`
	// Warm and Cold count the starts that asked the pool for a member.
	Warm int `json:"warm"`
	Cold int `json:"cold"`
}

// Recorder is safe for concurrent use.
type Recorder struct {
	Cluster *kube.Cluster
	Status  *status.Reporter

	mu    sync.Mutex
	pools map[string][]Minute
}

// Of returns a pool's minutes, the oldest first.
func (r *Recorder) Of(pool string) []Minute {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.pools[pool])
}

// NeedLeaderElection makes it run on every replica.
func (*Recorder) NeedLeaderElection() bool { return false }

// Start records until the context ends.
func (r *Recorder) Start(ctx context.Context) error {
	informer, err := r.Cluster.Cache.GetInformer(ctx, &appsv1.ReplicaSet{})
	if err != nil {
		return err
	}
	onChange := func(before, after any) {
		was, _ := before.(client.Object)
		if is, _ := after.(client.Object); !kube.HasStarted(was) && kube.HasStarted(is) {
			r.countStart(is.GetAnnotations(), time.Now())
		}
	}
	onAdd := func(object any, isInInitialList bool) {
		if !isInInitialList {
			onChange(nil, object)
		}
	}
	_, err = informer.AddEventHandler(cache.ResourceEventHandlerDetailedFuncs{AddFunc: onAdd, UpdateFunc: onChange})
	if err != nil {
		return err
	}
	wait.UntilWithContext(ctx, func(ctx context.Context) {
		// A report that cannot be read leaves a gap.
		if report, err := r.Status.Read(ctx); err == nil {
			r.sample(report.Pools, time.Now())
		}
	}, sampleInterval)
	return nil
}

func (r *Recorder) sample(pools []apis.PoolStatus, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, pool := range pools {
		minute := r.minuteOf(pool.Key, now, Minute{Ready: pool.Ready, Wanted: pool.Wanted})
		minute.Ready = min(minute.Ready, pool.Ready)
		minute.Wanted = max(minute.Wanted, pool.Wanted)
	}
	for key, minutes := range r.pools {
		r.pools[key] = slices.DeleteFunc(minutes, func(m Minute) bool { return now.Sub(m.At) >= retention })
	}
	maps.DeleteFunc(r.pools, func(_ string, minutes []Minute) bool { return len(minutes) == 0 })
}

func (r *Recorder) countStart(annotations map[string]string, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	key := annotations[apis.AnnotationDemand]
	if key == "" {
		return
	}
	var last Minute
	if minutes := r.pools[key]; len(minutes) > 0 {
		last = minutes[len(minutes)-1]
	}
	minute := r.minuteOf(key, now, Minute{Ready: last.Ready, Wanted: last.Wanted})
	if annotations[apis.AnnotationStart] == apis.StartWarm {
		minute.Warm++
	} else {
		minute.Cold++
	}
}

// minuteOf returns a pool's current minute. If that has just begun, it starts as first.
func (r *Recorder) minuteOf(key string, now time.Time, first Minute) *Minute {
	if r.pools == nil {
		r.pools = map[string][]Minute{}
	}
	first.At = now.UTC().Truncate(time.Minute)
	minutes := r.pools[key]
	if len(minutes) == 0 || minutes[len(minutes)-1].At.Before(first.At) {
		minutes = append(minutes, first)
		r.pools[key] = minutes
	}
	return &minutes[len(minutes)-1]
}
