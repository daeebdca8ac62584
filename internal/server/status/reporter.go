// Package status gathers what the leader's reconcilers find, and publishes it as metrics and as the status report.
package status

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"k8s.io/apimachinery/pkg/types"
	typedcorev1 "k8s.io/client-go/kubernetes/typed/core/v1"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/metrics"
)

// maxListedSandboxes keeps the report small when many sandboxes have a problem.
const maxListedSandboxes = 50

// Reporter keeps the status report in a ConfigMap. It is safe for concurrent use.
type Reporter struct {
	client  typedcorev1.ConfigMapInterface
	name    string
	changed chan struct{}
	// drifted signals a change that can wait, because another is about to follow it.
	drifted chan struct{}

	mu       sync.Mutex
	pools    map[string]apis.PoolStatus
	problems map[types.NamespacedName]string
	losses   map[types.NamespacedName]apis.FilesLost
	pauses   map[types.NamespacedName]apis.SandboxPause
	findings []apis.StoredFinding
	teams    []apis.TeamQuotas
	// uncounted holds the starts that usage does not include yet.
	uncounted []sandboxStart

	// Only Start uses the fields below.

	// usage is nil until the previous leader's report has been read.
	usage *usageCounter
	// published is the text of the last report that was written.
	published string
}

// NewReporter returns a Reporter whose ConfigMap is named after the configuration's.
func NewReporter(client typedcorev1.ConfigMapInterface, configName string) *Reporter {
	return &Reporter{
		client:   client,
		name:     apis.ReportName(configName),
		changed:  make(chan struct{}, 1),
		drifted:  make(chan struct{}, 1),
		pools:    map[string]apis.PoolStatus{},
		problems: map[types.NamespacedName]string{},
		losses:   map[types.NamespacedName]apis.FilesLost{},
		pauses:   map[types.NamespacedName]apis.SandboxPause{},
	}
}

func (r *Reporter) signalChange() { signal(r.changed) }

// signal never blocks: one signal that waits stands for all later ones.
func signal(changed chan<- struct{}) {
	select {
	case changed <- struct{}{}:
	default:
	}
}

// SetPool records a pool's status, and returns the previous one.
func (r *Reporter) SetPool(pool apis.PoolStatus) apis.PoolStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	previous := r.pools[pool.Key]
	r.pools[pool.Key] = pool
	switch {
	case pool == previous:
	case isRefilling(previous, pool):
		signal(r.drifted)
	default:
		r.signalChange()
	}
	metrics.PoolMembers.WithLabelValues(pool.Key, "wanted").Set(float64(pool.Wanted))
	metrics.PoolMembers.WithLabelValues(pool.Key, "ready").Set(float64(pool.Ready))
	metrics.PoolMembers.WithLabelValues(pool.Key, "starting").Set(float64(pool.Starting))
	metrics.PoolMembers.WithLabelValues(pool.Key, "outdated").Set(float64(pool.Outdated))
	return previous
}

// isRefilling reports whether a pool lacks some members, and only its counts of those have changed.
func isRefilling(before, now apis.PoolStatus) bool {
	before.Ready = now.Ready
	before.Starting = now.Starting
	return before == now && now.Ready < now.Wanted
}

// RemovePool takes a pool out of the report and the metrics.
func (r *Reporter) RemovePool(key string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.pools, key)
	metrics.PoolMembers.DeletePartialMatch(prometheus.Labels{"pool": key})
	r.signalChange()
}

// SetProblem records what is wrong with a sandbox, and returns the previous problem. An empty problem means none.
func (r *Reporter) SetProblem(name types.NamespacedName, problem string) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	previous := r.problems[name]
	if problem == "" {
		delete(r.problems, name)
	} else {
		r.problems[name] = problem
	}
	if problem != previous {
		r.signalChange()
	}
	return previous
}

// buildReport counts the starts since the last call, and returns the current report.
func (r *Reporter) buildReport() apis.Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.usage.add(r.uncounted)
	r.uncounted = nil

	pools := []apis.PoolStatus{}
	for _, key := range slices.Sorted(maps.Keys(r.pools)) {
		pools = append(pools, r.pools[key])
	}
	return apis.Report{
		Pools:     pools,
		Sandboxes: listProblems(r.problems),
		Usage:     r.usage.current,
		Findings:  r.findings,
		Teams:     r.teams,
		FilesLost: listLosses(r.losses),
		Pauses:    listPauses(r.pauses),
	}
}

// listProblems returns the first sandboxes that have a problem, by namespace and name.
func listProblems(problems map[types.NamespacedName]string) []apis.SandboxStatus {
	list := []apis.SandboxStatus{}
	for name, problem := range problems {
		list = append(list, apis.SandboxStatus{Namespace: name.Namespace, Name: name.Name, Problem: problem})
	}
	slices.SortFunc(list, func(a, b apis.SandboxStatus) int {
		return cmp.Or(cmp.Compare(a.Namespace, b.Namespace), cmp.Compare(a.Name, b.Name))
	})
	return list[:min(len(list), maxListedSandboxes)]
}
