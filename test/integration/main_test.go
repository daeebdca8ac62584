// Package integration tests the server against a real API server, with the chart's own webhook
// configurations and RBAC. There are no controllers and no pods here; test/e2e has those.
package integration

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	. "helm-sandbox/test/harness"
)

var (
	cluster *Cluster
	replica *Server
)

func TestMain(m *testing.M) {
	code, err := run(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

func run(m *testing.M) (int, error) {
	var (
		stop func()
		err  error
	)
	if cluster, stop, err = StartAPIServer(); stop != nil {
		defer stop()
	}
	if err != nil {
		return 0, err
	}
	if result := cluster.Install("helm"); result.Code != 0 {
		return 0, fmt.Errorf("installing the chart: %s", result)
	}
	if replica, err = cluster.NewServer(context.Background()); err != nil {
		return 0, err
	}
	if err := cluster.Route(context.Background(), replica); err != nil {
		return 0, err
	}
	replica.Start()
	for start := time.Now(); replica.Ready() != nil || cluster.Send(Stub("probe", "template=python"), "create", "--dry-run=server").Code != 0; time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			return 0, fmt.Errorf("the server did not become ready: %w", replica.Stop())
		}
	}
	code := m.Run()
	return code, replica.Stop()
}

// configure loads the shared test configuration, with some keys replaced.
func configure(t *testing.T, pairs ...string) map[string]string {
	t.Helper()
	data := Data(t, Path("testdata", "config"))
	for i := 0; i < len(pairs); i += 2 {
		data[pairs[i]] = pairs[i+1]
	}
	cluster.Configure(t, data)
	return data
}

func catalogue(name, image string) map[string]string {
	return map[string]string{apis.KeyTemplates: fmt.Sprintf(`[{"name": %q, "image": %q, "description": "x"}]`, name, image)}
}

// down stops the server while a function runs.
func down(t *testing.T, meanwhile func()) {
	t.Helper()
	Must(t, replica.Stop())
	defer func() {
		replica.Start()
		Eventually(t, replica.Ready)
	}()
	meanwhile()
}

func dryRun(manifest string, args ...string) Result {
	return cluster.Send(manifest, append([]string{"create", "--dry-run=server", "-o", "json"}, args...)...)
}
