package server

import (
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"
)

func TestAFloodOfScrapesGetsTheLastResult(t *testing.T) {
	registry := prometheus.NewRegistry()
	gathers := 0.0
	registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "gathers"}, func() float64 {
		gathers++
		return gathers
	}))
	gatherer := &pacedGatherer{from: registry, budget: rate.NewLimiter(0, 2)}
	for _, want := range []float64{1, 2, 2, 2} {
		families, err := gatherer.Gather()
		if err != nil {
			t.Fatal(err)
		}
		if got := families[0].GetMetric()[0].GetGauge().GetValue(); got != want {
			t.Errorf("a scrape has the result of gather %g, want %g", got, want)
		}
	}
}
