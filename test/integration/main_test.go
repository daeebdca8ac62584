// Package integration tests the server against a real API server, with the chart's own webhook
// configurations and RBAC. There are no controllers and no pods here; test/e2e has those.
package integration

import (
	"fmt"
	"strings"
	"testing"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

func TestMain(m *testing.M) { Main(m) }

// configure loads the shared test configuration, with some keys replaced.
func configure(t *testing.T, pairs ...string) map[string]string {
	t.Helper()
	data := Data(t, Path("testdata", "config"))
	for i := 0; i < len(pairs); i += 2 {
		data[pairs[i]] = pairs[i+1]
	}
	SharedServer(t).Configure(t, data)
	return data
}

func catalogue(name, image string) map[string]string {
	templates := fmt.Sprintf(`[{"name": %q, "image": %q, "description": "x"}]`, name, image)
	return map[string]string{apis.KeyTemplates: templates}
}

// dryRun shows what a user of kubectl would get for a manifest.
func dryRun(t *testing.T, manifest string) Result {
	t.Helper()
	return SharedServer(t).Send(manifest, "create", "--dry-run=server", "-o", "json")
}

// admitted returns what the API server would store. It starts no kubectl, and fails the test on a refusal.
func admitted(t *testing.T, manifest string) string {
	t.Helper()
	object, err := SharedServer(t).DryRun(t.Context(), manifest)
	Must(t, err)
	return object
}

// metricValue returns the value of a metric, given with its labels. It fails the test if there is none.
func metricValue(t *testing.T, series string) (value float64) {
	t.Helper()
	text, err := Get("http://" + SharedServer(t).Server.Options.MetricsAddr + "/metrics")
	Must(t, err)
	Contains(t, text, "\n"+series+" ")
	_, rest, _ := strings.Cut(text, "\n"+series+" ")
	_, err = fmt.Sscan(rest, &value)
	Must(t, err)
	return value
}
