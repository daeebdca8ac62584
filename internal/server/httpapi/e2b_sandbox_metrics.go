package httpapi

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/envd"
	"helm-sandbox/internal/server/forwarder"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	// measureTimeout is how long one daemon has to answer.
	measureTimeout       = 3 * time.Second
	maxMeasuredSandboxes = 100
	maxParallelMeasures  = 20
	// intervalSlack widens an interval at both ends. A client means "until now" by a time that is rounded to seconds,
	// read from its own clock, and already past when it arrives.
	intervalSlack = 5 * time.Second
)

var (
	errNoMetrics  = badRequestf("the sandbox has no daemon to measure it; set envd: builtin in its template")
	errNotStarted = errors.New("the sandbox's container is not running")
)

type sandboxMetric struct {
	Timestamp     time.Time `json:"timestamp"`
	TimestampUnix int64     `json:"timestampUnix"`
	CPUCount      int       `json:"cpuCount"`
	CPUUsedPct    float64   `json:"cpuUsedPct"`
	MemUsed       int64     `json:"memUsed"`
	MemTotal      int64     `json:"memTotal"`
	MemCache      int64     `json:"memCache"`
	DiskUsed      int64     `json:"diskUsed"`
	DiskTotal     int64     `json:"diskTotal"`
}

type sandboxMetricsReply struct {
	// Sandboxes has each sandbox's metric under its ID.
	Sandboxes map[string]sandboxMetric `json:"sandboxes"`
}

func newSandboxMetric(metrics apis.EnvdMetrics, now time.Time) sandboxMetric {
	return sandboxMetric{
		Timestamp:     now.UTC().Truncate(time.Second),
		TimestampUnix: now.Unix(),
		CPUCount:      metrics.CPUCount,
		CPUUsedPct:    metrics.CPUUsedPercent,
		MemUsed:       metrics.MemoryUsed,
		MemTotal:      metrics.MemoryTotal,
		MemCache:      metrics.MemoryCache,
		DiskUsed:      metrics.DiskUsed,
		DiskTotal:     metrics.DiskTotal,
	}
}

// getSandboxMetrics answers with at most one metric, because the server keeps no history.
func (s *Server) getSandboxMetrics(c *call) error {
	wantsPresent, err := intervalIncludes(c.URL.Query(), time.Now())
	if err != nil {
		return err
	}
	found, err := s.findSandbox(c)
	if err != nil {
		return err
	}
	if !wantsPresent {
		return reply(c, http.StatusOK, []sandboxMetric{})
	}
	metric, err := s.measure(c.Context(), found)
	if errors.Is(err, errNotStarted) {
		return reply(c, http.StatusOK, []sandboxMetric{})
	}
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, []sandboxMetric{metric})
}

// intervalIncludes reports whether a time lies between a query's start and end, either of which may be missing.
func intervalIncludes(query url.Values, now time.Time) (bool, error) {
	start, err := unixTime(query, "start", time.Second)
	if err != nil {
		return false, err
	}
	end, err := unixTime(query, "end", time.Second)
	if err != nil {
		return false, err
	}
	hasEnd := !end.IsZero()
	if hasEnd && start.After(end) {
		return false, badRequestf("start must not be after end")
	}
	isFuture := start.Sub(now) > intervalSlack
	isPast := hasEnd && now.Sub(end) > intervalSlack
	return !isFuture && !isPast, nil
}

// listSandboxMetrics leaves out each sandbox that is not the caller's, or cannot be measured.
func (s *Server) listSandboxMetrics(c *call) error {
	ids := commaList(c.URL.Query(), "sandbox_ids")
	if len(ids) == 0 {
		return s.getSandboxNamedMetrics(c)
	}
	if len(ids) > maxMeasuredSandboxes {
		return badRequestf("sandbox_ids has %d IDs, above the limit of %d", len(ids), maxMeasuredSandboxes)
	}
	var (
		group   errgroup.Group
		mutex   sync.Mutex
		metrics = map[string]sandboxMetric{}
	)
	group.SetLimit(maxParallelMeasures)
	for _, found := range s.Sandboxes.Cached(c.Context(), c.caller, ids) {
		group.Go(func() error {
			if metric, err := s.measure(c.Context(), found); err == nil {
				mutex.Lock()
				defer mutex.Unlock()
				metrics[found.ID] = metric
			}
			return nil
		})
	}
	_ = group.Wait() // No measure returns an error.
	return reply(c, http.StatusOK, sandboxMetricsReply{Sandboxes: metrics})
}

// getSandboxNamedMetrics keeps a sandbox with the name "metrics" within reach, since its path is the list's.
func (s *Server) getSandboxNamedMetrics(c *call) error {
	c.SetPathValue("id", "metrics")
	err := s.getE2BSandbox(c)
	if errors.Is(err, sandboxes.ErrNotFound) {
		return badRequestf("give sandbox_ids, with commas between the IDs")
	}
	return err
}

// measure asks a sandbox's daemon what its container uses now.
func (s *Server) measure(ctx context.Context, found *sandboxes.Sandbox) (sandboxMetric, error) {
	if apis.EnvdModeOf(found.Object.Annotations) == apis.EnvdNone {
		return sandboxMetric{}, errNoMetrics
	}
	pod := s.Sandboxes.MainPod(ctx, found)
	if pod == nil || found.IsPaused() || !forwarder.CanReachDaemon(pod) {
		return sandboxMetric{}, errNotStarted
	}
	ctx, cancel := context.WithTimeout(ctx, measureTimeout)
	defer cancel()
	metrics, err := envd.ReadMetrics(ctx, pod, envd.Token(s.Signer, found.Object.UID))
	if err != nil {
		return sandboxMetric{}, statusErrorf(http.StatusServiceUnavailable, "measuring the sandbox: %v", err)
	}
	return newSandboxMetric(metrics, time.Now()), nil
}
