package supervisor

import (
	"cmp"
	"errors"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/reaper"
)

const readHeaderTimeout = 5 * time.Second

var errHeldBack = errors.New("the container's commands wait for the server")

// health answers the kubelet's three probes in the container's stead, because a frozen process answers none.
type health struct {
	plan   apis.InitPlan
	reaper *reaper.Reaper
	// workload returns nil while the commands are held back.
	workload func() *workload

	// probes run once for all who ask at a time, since any pod may ask.
	probes singleflight.Group
	// owesStartup is set while the kubelet believes in a startup probe that has not in fact passed.
	owesStartup atomic.Bool
	// isTerminating fails the readiness probe. Only that tells the server of a SIGTERM in a pod that is not deleted.
	isTerminating atomic.Bool
	// podIP is where the kubelet last asked, and so where it would have probed.
	podIP atomic.Pointer[string]
}

// serve returns only if the server fails.
func (h *health) serve(address string) error {
	server := &http.Server{Addr: address, Handler: h, ReadHeaderTimeout: readHeaderTimeout}
	return server.ListenAndServe()
}

// ServeHTTP answers 200, or 503 with the reason.
func (h *health) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok && !local.IP.IsLoopback() {
		h.podIP.Store(new(local.IP.String()))
	}
	check := h.checkReadiness
	switch r.URL.Path {
	case apis.InitStartupPath:
		check = h.checkStartup
	case apis.InitLivenessPath:
		check = h.checkLiveness
	}
	if err := check(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	}
}

// checkReadiness keeps its last answer while the sandbox is frozen, so that a thaw need not wait for the kubelet.
func (h *health) checkReadiness() error {
	if h.isTerminating.Load() {
		return errors.New("the container is shutting down")
	}
	w := h.workload()
	if w == nil {
		return errHeldBack
	}
	if h.owesStartup.Load() {
		if counts, err := h.run(apis.InitStartupPath, h.plan.Startup); !counts || err != nil {
			return cmp.Or(err, errors.New("the container has not started"))
		}
		h.owesStartup.Store(false)
	}
	return w.readiness.check()
}

// checkStartup passes while the sandbox is frozen, and leaves it to the readiness probe to wait for the real result.
func (h *health) checkStartup() error {
	if _, isFrozen := h.reaper.Freezes(); !isFrozen && h.workload() == nil {
		return errHeldBack
	}
	counts, err := h.run(apis.InitStartupPath, h.plan.Startup)
	if !counts {
		h.owesStartup.Store(true)
	}
	return err
}

func (h *health) checkLiveness() error {
	if h.owesStartup.Load() {
		return nil
	}
	_, err := h.run(apis.InitLivenessPath, h.plan.Liveness)
	return err
}

// run runs one of the container's probes. The result does not count, and is no error, if the commands were not running.
func (h *health) run(name string, probe *apis.Probe) (counts bool, err error) {
	if probe == nil {
		return true, nil
	}
	w := h.workload()
	if w == nil || w.retired.Load() {
		return false, nil
	}
	result, err, _ := h.probes.Do(name, func() (any, error) {
		p := prober{process: apis.Process{EnvVars: w.variables}, reaper: h.reaper}
		if ip := h.podIP.Load(); ip != nil {
			p.defaultHost = *ip
		}
		return p.probeUnlessFrozen(probe)
	})
	if counts, _ = result.(bool); !counts || w.retired.Load() {
		return false, nil
	}
	return true, err
}
