package forwarder

import (
	"context"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

// A sandbox's daemon keeps its idle time, so that every replica's traffic counts and Kubernetes stores none of it. The
// daemon sees its own port. This file tells it of the traffic to the others.

const (
	// reportsPerIdleTimeout lets a few reports be lost or late before a busy sandbox seems idle.
	reportsPerIdleTimeout = 4
	// maxReportInterval also holds for a sandbox with no idle timeout, since a stub may be given one later.
	maxReportInterval = 5 * time.Second
)

// activity knows which pods have had traffic since it was last reported.
type activity struct {
	mu   sync.Mutex
	pods map[types.UID]*podActivity
}

type podActivity struct {
	open int
	// hasEnded is set if a request has ended since the last report.
	hasEnded bool
}

// begin counts a request, and reports whether its pod was quiet until now.
func (a *activity) begin(pod types.UID) (wasQuiet bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.pods == nil {
		a.pods = map[types.UID]*podActivity{}
	}
	wasQuiet = a.pods[pod] == nil
	if wasQuiet {
		a.pods[pod] = &podActivity{}
	}
	a.pods[pod].open++
	return wasQuiet
}

func (a *activity) end(pod types.UID) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.pods[pod].open--
	a.pods[pod].hasEnded = true
}

// take reports whether a pod has had traffic since the last call. If it has not, the pod is quiet again.
func (a *activity) take(pod types.UID) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	state := a.pods[pod]
	if state.open == 0 && !state.hasEnded {
		delete(a.pods, pod)
		return false
	}
	state.hasEnded = false
	return true
}

// keepAwake keeps a sandbox from its idle timeout until the function that it returns is called.
func (f *Forwarder) keepAwake(ctx context.Context, dest *destination) (end func()) {
	if dest.isDaemon() || dest.sandbox.Envd != apis.EnvdBuiltin {
		return func() {}
	}
	if wasQuiet := f.activity.begin(dest.pod.UID); wasQuiet {
		go f.reportTraffic(context.WithoutCancel(ctx), dest)
	}
	return func() { f.activity.end(dest.pod.UID) }
}

// reportTraffic tells a pod's daemon of its traffic, until there has been none for one interval.
func (f *Forwarder) reportTraffic(ctx context.Context, dest *destination) {
	for f.activity.take(dest.pod.UID) {
		interval := maxReportInterval
		if latest := f.latest(ctx, dest.sandbox); latest != nil && latest.IdleTimeout > 0 {
			interval = min(interval, time.Duration(latest.IdleTimeout)*time.Second/reportsPerIdleTimeout)
		}
		_ = f.Armer.Touch(ctx, dest.pod) // A daemon that does not answer is never taken to be idle.
		time.Sleep(interval)
	}
}
