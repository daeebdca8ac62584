//go:build bench

package bench

import (
	"fmt"
	"strings"
	"testing"

	. "helm-sandbox/test/harness"
)

// Each push changes every template, so each is linted, dry-run, written and loaded by the server.
func BenchmarkPushScales(b *testing.B) {
	cluster, stop, err := StartAPIServer()
	if stop != nil {
		b.Cleanup(stop)
	}
	Must(b, err)
	cluster.Install("helm").OK(b)
	server, err := cluster.NewServer(b.Context())
	Must(b, err)
	Must(b, cluster.Route(b.Context(), server))
	server.Start()
	b.Cleanup(func() { Must(b, server.Stop()) })
	Eventually(b, server.Ready)

	// The sizes do not take turns, because a push also pays for the catalogue that it replaces.
	median := func(n int) float64 {
		dir := Folder(b, map[string]string{"templates.json": catalogue(n), "values.yaml": values})
		round := 0
		push := func() Result {
			round++
			result := cluster.Run("", "helm-sandbox", "push", dir, "--set", fmt.Sprint("nodeSelector.round=r", round))
			if strings.Contains(result.Stderr, "cluster-unchecked") {
				b.Fatalf("the push did not try every template: %s", result.Stderr)
			}
			return result
		}
		push().OK(b)
		return race(b, 3, push)[0]
	}
	small := median(100)
	Ratio(b, "push: 1,000 templates / 100", "ms", median(1000), small, "<=", 12)
}
