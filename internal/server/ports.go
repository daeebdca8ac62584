package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"golang.org/x/time/rate"
	"sigs.k8s.io/controller-runtime/pkg/healthz"
	"sigs.k8s.io/controller-runtime/pkg/manager"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"helm-sandbox/internal/server/connlimit"
	"helm-sandbox/internal/server/fairshare"
)

// The ports of the probes and the metrics ask for no key, and controller-runtime's servers for them bound neither
// connections nor bodies. This file serves both instead.

const (
	maxPortConnections  = 128
	maxPortHeaderBytes  = 16 << 10
	portShutdownTimeout = time.Second

	gathersPerSecond = 10
	gatherBurst      = 200
)

// probedManager is a manager whose checks are served by our own server.
type probedManager struct {
	manager.Manager
	live, ready healthz.Handler
}

func (m *probedManager) AddHealthzCheck(name string, check healthz.Checker) error {
	m.live.Checks[name] = check
	return nil
}

func (m *probedManager) AddReadyzCheck(name string, check healthz.Checker) error {
	m.ready.Checks[name] = check
	return nil
}

// withPorts adds the servers of the probes and the metrics to a manager that has none of its own.
func withPorts(ctx context.Context, mgr manager.Manager, o Options) (manager.Manager, error) {
	probed := &probedManager{
		Manager: mgr,
		live:    healthz.Handler{Checks: map[string]healthz.Checker{}},
		ready:   healthz.Handler{Checks: map[string]healthz.Checker{}},
	}
	probes := http.NewServeMux()
	for path, checks := range map[string]http.Handler{"/healthz": &probed.live, "/readyz": &probed.ready} {
		probes.Handle(path, http.StripPrefix(path, checks))
		probes.Handle(path+"/", http.StripPrefix(path, checks))
	}
	gatherer := &pacedGatherer{from: metrics.Registry, budget: rate.NewLimiter(gathersPerSecond, gatherBurst)}
	scrapes := http.NewServeMux()
	scrapes.Handle("/metrics", promhttp.HandlerFor(gatherer, promhttp.HandlerOpts{DisableCompression: true}))

	return probed, errors.Join(
		addPort(ctx, mgr, "health probe", o.HealthzAddr, braked(probes, o.Traffic.ShareFactor)),
		addPort(ctx, mgr, "metrics", o.MetricsAddr, braked(scrapes, o.Traffic.ShareFactor)),
	)
}

func addPort(ctx context.Context, mgr manager.Manager, name, addr string, handler http.Handler) error {
	server := &http.Server{Addr: addr, Handler: handler, MaxHeaderBytes: maxPortHeaderBytes}
	listener, err := connlimit.Listen(ctx, server, maxPortConnections)
	if err != nil {
		return fmt.Errorf("opening the %s port: %w", name, err)
	}
	return mgr.Add(&manager.Server{
		Name:            name,
		Server:          server,
		Listener:        listener,
		ShutdownTimeout: new(portShutdownTimeout),
	})
}

func braked(next http.Handler, factor int) http.Handler {
	brake := fairshare.NewBrake(max(factor, 1))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		brake.Apply(r.Context())
		if r.Context().Err() == nil {
			next.ServeHTTP(w, r)
		}
	})
}

// pacedGatherer repeats its last result when it is asked too often, so that a flood costs little and fails no scrape.
type pacedGatherer struct {
	from   prometheus.Gatherer
	budget *rate.Limiter

	mu   sync.Mutex
	last []*dto.MetricFamily
	err  error
}

func (g *pacedGatherer) Gather() ([]*dto.MetricFamily, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.budget.Allow() {
		g.last, g.err = g.from.Gather()
	}
	return g.last, g.err
}
