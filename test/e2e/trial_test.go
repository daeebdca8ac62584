//go:build e2e

package e2e

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "helm-sandbox/test/harness"
)

// The trial's child process runs here in the real image, under a read-only root and the chart's memory limit.
func TestAGreedyRuleIsRefusedAndNoReplicaRestarts(t *testing.T) {
	configure(t, catalogue(entry("plain", "")))
	restarts := func() map[string]int32 {
		counts := map[string]int32{}
		for _, pod := range cluster.Pods(t, System, servers) {
			counts[pod.Name] = pod.Status.ContainerStatuses[0].RestartCount
		}
		return counts
	}
	before := restarts()
	for range 6 {
		Contains(t, fmt.Sprint(cluster.WriteConfig(t, GreedyConfig())), "more memory than the limit of 128 MiB")
	}
	configure(t, catalogue(entry("later", "")))
	if diff := cmp.Diff(before, restarts()); diff != "" {
		t.Errorf("the replicas' restarts have changed: %s", diff)
	}
}
