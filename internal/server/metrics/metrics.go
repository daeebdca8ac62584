// Package metrics declares the server's Prometheus metrics. docs/operations.md says what to alert on.
package metrics

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"sigs.k8s.io/controller-runtime/pkg/metrics"
)

var auto = promauto.With(prometheus.WrapRegistererWithPrefix("helm_sandbox_", metrics.Registry))

// The configuration and admission.
var (
	ConfigValid = auto.NewGauge(prometheus.GaugeOpts{
		Name: "config_valid",
		Help: "1 if the ConfigMap is in force; 0 if it is broken or missing, and an earlier revision serves.",
	})
	ConfigInfo = auto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "config_info",
		Help: "The revision in force.",
	}, []string{"revision"})
	ConfigProblem = auto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "config_errors",
		Help: "The errors that keep the ConfigMap from loading, by rule.",
	}, []string{"rule"})
	CertificateExpiry = auto.NewGauge(prometheus.GaugeOpts{
		Name: "certificate_expiry_timestamp_seconds",
		Help: "When the webhook's certificate expires.",
	})
	Admissions = auto.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "admission_duration_seconds",
		Help:    "The time of admission requests, by webhook, operation and result.",
		Buckets: prometheus.ExponentialBuckets(0.00025, 3, 10),
	}, []string{"webhook", "operation", "result"})
)

// Pools and starts. The leader reports the first two.
var (
	PoolMembers = auto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "pool_members",
		Help: "A pool's wanted, ready, starting and outdated members.",
	}, []string{"pool", "state"})
	Starts = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "starts_total",
		Help: "Sandboxes started, warm or cold.",
	}, []string{"start"})
	ClaimTime = auto.NewHistogram(prometheus.HistogramOpts{
		Name:    "claim_duration_seconds",
		Help:    "The time from looking for a member to handing its pod over.",
		Buckets: prometheus.ExponentialBuckets(0.005, 2, 14),
	})
)

// Pauses, which the leader reports.
var (
	Pauses = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "pauses_total",
		Help: "Sandboxes that were frozen, were stored, or failed to pause.",
	}, []string{"result"})
	Resumes = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "resumes_total",
		Help: "Sandboxes that resumed from frozen, resumed from stored, or failed to resume.",
	}, []string{"result"})
)

// Floods.
var (
	ShareRefusals = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "share_refusals_total",
		Help: "Requests refused because their team had used up a fair share.",
	}, []string{"team", "kind"})
	DelayedRequests = auto.NewCounter(prometheus.CounterOpts{
		Name: "delayed_requests_total",
		Help: "Refused or keyless requests that came so fast that they were delayed, and not logged.",
	})
	EvictedConnections = auto.NewCounter(prometheus.CounterOpts{
		Name: "evicted_connections_total",
		Help: "Idle, stalled or keyless connections that were closed to make room.",
	})
)

// The teams' quotas. The leader reports the first two.
var (
	QuotaUsed = auto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "quota_used",
		Help: "What a team uses of a quota. CPU is in cores, and sizes are in bytes.",
	}, []string{"team", "quota"})
	QuotaLimit = auto.NewGaugeVec(prometheus.GaugeOpts{
		Name: "quota_limit",
		Help: "A team's limit, in the unit of quota_used. A quota that is unlimited has none.",
	}, []string{"team", "quota"})
	QuotaRefusals = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "quota_refusals_total",
		Help: "Requests that were refused, because they would have taken a team past a quota.",
	}, []string{"team", "quota"})
)

// KeysValid is 1 while the API's keys are those of their Secret.
var KeysValid = auto.NewGauge(prometheus.GaugeOpts{
	Name: "keys_valid",
	Help: "1 if the keys Secret is in force; 0 if it is broken or missing, and earlier keys hold.",
})
