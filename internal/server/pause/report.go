package pause

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/audit"
	"helm-sandbox/internal/server/kube"
	"helm-sandbox/internal/server/metrics"
)

// milestone is something that a sandbox's Events, the metrics and the log all tell of.
type milestone struct {
	reason  string
	action  audit.Action
	counter *prometheus.CounterVec
	// result is the metric's label, and the log line's detail.
	result string
}

const resultFailed = "failed"

var (
	pausedFrozen  = milestone{"Frozen", audit.PauseSandbox, metrics.Pauses, "frozen"}
	pausedStored  = milestone{"Stored", audit.PauseSandbox, metrics.Pauses, "stored"}
	pauseFailed   = milestone{"PauseFailed", audit.PauseSandbox, metrics.Pauses, resultFailed}
	resumedFrozen = milestone{"Resumed", audit.ResumeSandbox, metrics.Resumes, "frozen"}
	resumedStored = milestone{"Resumed", audit.ResumeSandbox, metrics.Resumes, "stored"}
	resumeFailed  = milestone{"ResumeFailed", audit.ResumeSandbox, metrics.Resumes, resultFailed}
)

// report gives the message to the Event alone, because it may quote a daemon or a registry.
func (r *Reconciler) report(ctx context.Context, s subject, m milestone, message string) {
	origin := kube.OriginOf(s.rs)
	entry := audit.Entry{
		Action:   m.action,
		User:     origin.User,
		Team:     origin.Team,
		Object:   client.ObjectKeyFromObject(s.rs).String(),
		Template: origin.Template,
		Detail:   m.result,
		Started:  s.Since,
	}
	if s.Phase != apis.PhasePausing && s.Phase != apis.PhaseResuming {
		entry.Started = time.Now() // The sandbox was at rest until this step.
	}
	eventType := corev1.EventTypeNormal
	if m.result == resultFailed {
		eventType = corev1.EventTypeWarning
		entry.Result = audit.Failed
	}
	r.Cluster.Eventf(s.rs, eventType, m.reason, "%s", message)
	m.counter.WithLabelValues(m.result).Inc()
	audit.Log(ctx, entry)
}
