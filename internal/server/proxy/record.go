package proxy

import (
	"errors"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"helm-sandbox/internal/core/network"
)

// The results of a decision.
const (
	resultAllowed = "allowed"
	resultDenied  = "denied"
	// resultFailed means that the rules allow a name, and that it leads nowhere.
	resultFailed = "failed"
)

type metrics struct {
	registry  *prometheus.Registry
	decisions *prometheus.CounterVec
}

func newMetrics(openConnections func() int) *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	auto := promauto.With(prometheus.WrapRegistererWithPrefix("helm_sandbox_egress_", m.registry))
	m.decisions = auto.NewCounterVec(prometheus.CounterOpts{
		Name: "decisions_total",
		Help: "The proxy's decisions, by their result and by the rule that refused.",
	}, []string{"result", "rule"})
	auto.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "connections",
		Help: "The open connections from pods.",
	}, func() float64 { return float64(openConnections()) })
	return m
}

// record logs and counts a decision. The line has no path, header or password, any of which may be a secret.
func (p *proxy) record(client *clientConn, way *passage, err error) {
	result, rule := resultAllowed, ""
	if refusal, isRefusal := errors.AsType[*network.Refusal](err); isRefusal {
		result, rule = resultDenied, refusal.Rule
	} else if err != nil {
		result = resultFailed
	}
	p.metrics.decisions.WithLabelValues(result, rule).Inc()

	fields := []any{"result", result, "target", way.target.String(), "address", client.address.String()}
	if c := way.caller; c != nil {
		fields = append(fields, "namespace", c.pod.Namespace, "sandbox", c.sandbox, "pod", c.pod.Name, "team", c.team)
	}
	if rule != "" {
		fields = append(fields, "rule", rule)
	}
	if err == nil && way.isOpened {
		fields = append(fields, "credentials", len(way.headers))
	}
	p.log.Info("egress", fields...)
}
