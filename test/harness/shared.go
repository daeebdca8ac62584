package harness

import (
	"context"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
)

// An API server takes seconds to start, so the tests of one package share one. It starts on first use.
var (
	sharedCluster = sync.OnceValues(func() (*Cluster, error) {
		cluster, stop, err := StartAPIServer(sharedFlags...)
		if stop != nil {
			atExit(func() error {
				stop()
				return nil
			})
		}
		return cluster, err
	})
	sharedStack = sync.OnceValues(func() (*Stack, error) {
		cluster, err := sharedCluster()
		if err != nil {
			return nil, err
		}
		return startStack(cluster)
	})
	sharedServer = sync.OnceValues(func() (*Stack, error) {
		cluster, err := sharedCluster()
		if err != nil {
			return nil, err
		}
		return installProduct(context.Background(), cluster)
	})

	sharedFlags []string
	cleanups    []func() error
)

func atExit(cleanup func() error) { cleanups = append(cleanups, cleanup) }

// Main is the TestMain of a package that calls SharedCluster, SharedStack or SharedServer. It stops what they started.
// It takes the flags of StartAPIServer.
func Main(m *testing.M, apiServerFlags ...string) {
	sharedFlags = apiServerFlags
	code := m.Run()
	for _, cleanup := range slices.Backward(cleanups) {
		if err := cleanup(); err != nil {
			fmt.Fprintln(os.Stderr, "stopping the test cluster:", err)
			code = 1
		}
	}
	os.Exit(code)
}

// SharedCluster returns the package's API server, which has no controllers and no nodes.
func SharedCluster(t testing.TB) *Cluster {
	t.Helper()
	cluster, err := sharedCluster()
	Must(t, err)
	return cluster
}

// SharedStack returns the package's API server with the whole product running on it.
func SharedStack(t testing.TB) *Stack {
	t.Helper()
	stack, err := sharedStack()
	Must(t, err)
	return stack
}

// SharedServer is SharedStack without Kubernetes' controllers and the node, so no pod is ever made.
// A package uses one or the other.
func SharedServer(t testing.TB) *Stack {
	t.Helper()
	stack, err := sharedServer()
	Must(t, err)
	return stack
}
