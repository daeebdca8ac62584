package catalog_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/catalog"
	"helm-sandbox/internal/core/manifest"
)

func TestACommandIsALineOrAList(t *testing.T) {
	for _, tc := range []struct {
		source string
		argv   []string
		shell  string
	}{
		{`"/warm.sh"`, []string{"/warm.sh"}, "/warm.sh"},
		{`"tail, -f /dev/null"`, []string{"tail", "-f", "/dev/null"}, "tail, -f /dev/null"},
		{`"run,a,b c"`, []string{"run", "a,b", "c"}, "run,a,b c"},
		{`"echo a,b"`, []string{"echo", "a,b"}, "echo a,b"},
		{`" sleep 60 "`, []string{"sleep", "60"}, "sleep 60"},
		{`""`, nil, ""},
		{`["echo","it's a"]`, []string{"echo", "it's a"}, `'echo' 'it'\''s a'`},
	} {
		var command catalog.Command
		if err := json.Unmarshal([]byte(tc.source), &command); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(command.Argv(), tc.argv) || command.String() != tc.shell {
			t.Errorf("%s: got %q and %q", tc.source, command.Argv(), command.String())
		}
		if got := string(manifest.JSON(command)); got != tc.source {
			t.Errorf("%s is written back as %s", tc.source, got)
		}
	}
}

func TestAPoolsBoundsAndCapacity(t *testing.T) {
	for _, tc := range []struct {
		pool                       catalog.Pool
		minIdle, maxIdle, capacity int
	}{
		{catalog.Pool{}, 0, 0, 0},
		{catalog.Pool{Size: 3, MinIdle: 2, MaxIdle: 1}, 3, 3, 3},
		{catalog.Pool{Size: 1, MinIdle: 2, MaxIdle: 5}, 2, 5, 5},
		{catalog.Pool{Size: 1, Subsets: []catalog.Subset{{Size: 2}, {Size: 4}}}, 1, 1, 7},
	} {
		minIdle, maxIdle := tc.pool.Bounds()
		if minIdle != tc.minIdle || maxIdle != tc.maxIdle || tc.pool.Capacity() != tc.capacity {
			t.Errorf("%+v: got %d to %d, and the capacity %d", tc.pool, minIdle, maxIdle, tc.pool.Capacity())
		}
	}
}

func TestTheStartupTimeoutIsSecondsOrADuration(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"":      30 * time.Second,
		"0":     30 * time.Second,
		"5":     5 * time.Second,
		"1m30s": 90 * time.Second,
	} {
		if got := (catalog.Pool{StartupTimeout: text}).Timeout(); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestResourcesDecideTheQoSClass(t *testing.T) {
	for want, resources := range map[string]apis.Resources{
		"BestEffort": {},
		"Burstable":  {CPU: "1", CPULimit: "2", Memory: "1Gi", MemoryLimit: "1Gi"},
		"Guaranteed": {CPU: "1", CPULimit: "1000m", Memory: "1Gi", MemoryLimit: "1Gi"},
	} {
		if got := catalog.QoS(resources); got != want {
			t.Errorf("%+v: got %s, want %s", resources, got, want)
		}
	}
}
