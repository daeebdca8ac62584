package usage

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"helm-sandbox/internal/apis"
)

var node = capacity{cores: 8, memory: 64 << 30}

// cgroupIn finds the cgroup among these files, whose names start at /sys/fs/cgroup.
func cgroupIn(t *testing.T, membership string, files map[string]string) cgroup {
	t.Helper()
	tree := fstest.MapFS{"proc/self/cgroup": {Data: []byte(membership)}}
	for name, content := range files {
		tree["sys/fs/cgroup/"+name] = &fstest.MapFile{Data: []byte(content + "\n")}
	}
	root := t.TempDir()
	if err := os.CopyFS(root, tree); err != nil {
		t.Fatal(err)
	}
	group, err := findCgroup(root)
	if err != nil {
		t.Fatal(err)
	}
	return group
}

func TestTheFiguresAreTheContainers(t *testing.T) {
	tests := []struct {
		name, membership string
		files            map[string]string
		cores            int
		total            int64
	}{
		{"version 2", "0::/\n", map[string]string{
			"cpu.stat": "usage_usec 2000000\nuser_usec 1", "cpu.max": "150000 100000",
			"memory.current": "5242880", "memory.max": "1073741824", "memory.stat": "file 7\ninactive_file 2097152",
		}, 2, 1 << 30},
		{"version 2 without limits, in the node's tree", "0::/pod/c\n", map[string]string{
			"memory.current": "999", "pod/c/cpu.stat": "usage_usec 2000000", "pod/c/cpu.max": "max 100000",
			"pod/c/memory.current": "5242880", "pod/c/memory.max": "max", "pod/c/memory.stat": "file 7\ninactive_file 2097152",
		}, 8, 64 << 30},
		{"version 1", "4:memory:/pod/c\n2:cpu,cpuacct:/pod/c\n0::/\n", map[string]string{
			"cpuacct/cpuacct.usage": "2000000000", "cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000",
			"memory/memory.usage_in_bytes": "5242880", "memory/memory.limit_in_bytes": "1073741824",
			"memory/memory.stat": "cache 1\ntotal_cache 7\ntotal_inactive_file 2097152",
		}, 1, 1 << 30},
		{"version 1 without limits", "4:memory:/\n2:cpu:/\n1:cpuacct:/\n", map[string]string{
			"cpuacct/cpuacct.usage": "2000000000", "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000",
			"memory/memory.usage_in_bytes": "5242880", "memory/memory.limit_in_bytes": "9223372036854771712",
			"memory/memory.stat": "total_cache 7\ntotal_inactive_file 2097152",
		}, 8, 64 << 30},
	}
	for _, test := range tests {
		group := cgroupIn(t, test.membership, test.files)
		if spent, err := group.cpuTime(); err != nil || spent != 2*time.Second {
			t.Errorf("%s: got the CPU time %v and %v", test.name, spent, err)
		}
		synctest.Test(t, func(t *testing.T) {
			got, err := measure(t.Context(), group, node)
			want := apis.EnvdMetrics{
				Timestamp: time.Now().Unix(), CPUCount: test.cores, MemoryTotal: test.total, MemoryTotalMiB: test.total >> 20,
				MemoryUsed: 3 << 20, MemoryUsedMiB: 3, MemoryCache: 7,
			}
			if err != nil || got != want {
				t.Errorf("%s: got %+v and %v, want %+v", test.name, got, err, want)
			}
		})
	}
}

// busyGroup keeps some cores busy, under a limit of two.
type busyGroup struct {
	since time.Time
	cores float64
}

func (g busyGroup) cpuTime() (time.Duration, error) {
	return time.Duration(float64(time.Since(g.since)) * g.cores), nil
}
func (busyGroup) cpuLimit() float64       { return 2 }
func (busyGroup) memory() (memory, error) { return memory{}, nil }

func TestCPUIsAShareOfTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for cores, want := range map[float64]float64{0: 0, 0.5: 25, 2: 100, 3: 100} {
			got, err := measure(t.Context(), busyGroup{since: time.Now(), cores: cores}, node)
			if err != nil || got.CPUUsedPercent != want {
				t.Errorf("%v cores: got %v and %v, want %v", cores, got.CPUUsedPercent, err, want)
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := measure(ctx, busyGroup{}, node); !errors.Is(err, context.Canceled) {
			t.Errorf("for a caller who has left, got %v", err)
		}
	})
}

func TestWithoutACgroupTheNodesFiguresAreNotPassedOff(t *testing.T) {
	for _, files := range []map[string]string{nil, {"cpu.stat": "usage_usec 1"}} {
		if _, err := measure(t.Context(), cgroupIn(t, "0::/\n", files), node); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("with %v, got %v", files, err)
		}
	}
}

func TestThisProcessCanBeMeasured(t *testing.T) {
	got, err := Measure(t.Context(), t.TempDir())
	if err != nil || got.CPUCount < 1 || got.MemoryUsed <= 0 || got.MemoryTotal < got.MemoryUsed ||
		got.DiskTotal <= 0 || got.DiskTotal < got.DiskUsed {
		t.Errorf("got %+v and %v", got, err)
	}
}
