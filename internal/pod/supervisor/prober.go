package supervisor

import (
	"cmp"
	"fmt"
	"iter"
	"log"
	"sync/atomic"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/reaper"
)

// The defaults of a probe's fields.
const (
	defaultPeriodSeconds     = 1
	defaultTimeoutSeconds    = 1
	defaultStartupThreshold  = 600
	defaultLivenessThreshold = 3
)

// startupReportInterval is how many failures of a startup probe give one line in the container's log.
const startupReportInterval = 10

// prober decides when one process's probes run, and what their results mean.
type prober struct {
	process apis.Process
	reaper  *reaper.Reaper
	ready   *atomic.Bool
	// defaultHost is optional. It replaces the loopback address in a probe that names no host.
	defaultHost string
	// isRetired is optional. Once it reports true, the probes end.
	isRetired func() bool
	// fail ends the container.
	fail func(error)
}

// run runs the startup probe until it passes, and then the other two.
func (p *prober) run() {
	if err := p.awaitStartup(); err != nil {
		p.fail(fmt.Errorf("the startup probe of %s failed: %w", p.process.Name, err))
		return
	}
	go p.watchLiveness()
	for err := range p.results(p.process.Probes.Readiness) {
		p.ready.Store(err == nil)
	}
}

func (p *prober) awaitStartup() error {
	probe := p.process.Probes.Startup
	failures := 0
	for err := range p.results(probe) {
		if err == nil {
			break
		}
		failures++
		if failures%startupReportInterval == 0 {
			log.Printf("%s is not ready yet: %v", p.process.Name, err)
		}
		if failures >= cmp.Or(probe.FailureThreshold, defaultStartupThreshold) {
			return err
		}
	}
	return nil
}

func (p *prober) watchLiveness() {
	probe := p.process.Probes.Liveness
	failures := 0
	for err := range p.results(probe) {
		if err == nil {
			failures = 0
			continue
		}
		failures++
		if failures >= cmp.Or(probe.FailureThreshold, defaultLivenessThreshold) {
			p.fail(fmt.Errorf("the liveness probe of %s failed: %w", p.process.Name, err))
			return
		}
	}
}

// results runs a probe once each period, and yields nil for each pass and an error for each failure.
// A missing probe passes once. So does a probe of the process itself, because the container ends with the process.
func (p *prober) results(probe *apis.Probe) iter.Seq[error] {
	return func(yield func(error) bool) {
		if probe != nil {
			time.Sleep(seconds(probe.InitialDelaySeconds))
		}
		if probe == nil || probe.Process != nil {
			yield(nil)
			return
		}
		for p.isRetired == nil || !p.isRetired() {
			if counts, err := p.probeUnlessFrozen(probe); counts && !yield(err) {
				return
			}
			time.Sleep(seconds(cmp.Or(probe.PeriodSeconds, defaultPeriodSeconds)))
		}
	}
}

// probeUnlessFrozen reports that a result does not count if the processes were frozen at any time during the probe.
func (p *prober) probeUnlessFrozen(probe *apis.Probe) (counts bool, err error) {
	before, isFrozen := p.reaper.Freezes()
	if isFrozen {
		return false, nil
	}
	err = p.probeOnce(probe)
	after, _ := p.reaper.Freezes()
	return after == before, err
}

func seconds(n int) time.Duration {
	return time.Duration(n) * time.Second
}
