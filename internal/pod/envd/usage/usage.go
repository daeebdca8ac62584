// Package usage measures the CPU, memory and disk that a sandbox's container uses.
package usage

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
)

// cpuWindow is how long the CPU is observed. It is one period of the kernel's default quota.
const cpuWindow = 100 * time.Millisecond

// Measure returns the usage of this process's cgroup, and of the file system that holds the folder. Where the
// container has no limit, the total is the node's.
func Measure(ctx context.Context, folder string) (apis.EnvdMetrics, error) {
	group, err := findCgroup("/")
	if err != nil {
		return apis.EnvdMetrics{}, fmt.Errorf("cannot find the container's cgroup: %w", err)
	}
	var node syscall.Sysinfo_t
	if err := syscall.Sysinfo(&node); err != nil {
		return apis.EnvdMetrics{}, fmt.Errorf("cannot read the node's memory: %w", err)
	}
	metrics, err := measure(ctx, group, capacity{cores: runtime.NumCPU(), memory: int64(node.Totalram) * int64(node.Unit)})
	if err != nil {
		return apis.EnvdMetrics{}, fmt.Errorf("cannot read the container's cgroup: %w", err)
	}
	var disk syscall.Statfs_t
	if err := syscall.Statfs(folder, &disk); err != nil {
		return apis.EnvdMetrics{}, fmt.Errorf("cannot measure the disk of %s: %w", folder, err)
	}
	metrics.DiskTotal = int64(disk.Blocks) * disk.Frsize
	metrics.DiskUsed = int64(disk.Blocks-disk.Bfree) * disk.Frsize
	return metrics, nil
}

// capacity is what a container without limits can use.
type capacity struct {
	cores  int
	memory int64
}

func measure(ctx context.Context, group cgroup, node capacity) (apis.EnvdMetrics, error) {
	busyCores, err := observeCPU(ctx, group)
	if err != nil {
		return apis.EnvdMetrics{}, err
	}
	memory, err := group.memory()
	if err != nil {
		return apis.EnvdMetrics{}, err
	}
	cores := limitOr(group.cpuLimit(), float64(node.cores))
	total := limitOr(memory.limit, node.memory)
	// This is the working set, by which Kubernetes too judges a container.
	used := max(memory.charged-memory.inactiveCache, 0)
	return apis.EnvdMetrics{
		Timestamp:      time.Now().Unix(),
		CPUCount:       int(math.Ceil(cores)),
		CPUUsedPercent: percent(busyCores, cores),
		MemoryTotal:    total,
		MemoryUsed:     used,
		MemoryCache:    memory.cache,
		MemoryTotalMiB: total >> 20,
		MemoryUsedMiB:  used >> 20,
	}, nil
}

// observeCPU returns how many cores were busy, on average, during the window.
func observeCPU(ctx context.Context, group cgroup) (float64, error) {
	start := time.Now()
	before, err := group.cpuTime()
	if err != nil {
		return 0, err
	}
	select {
	case <-time.After(cpuWindow):
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	after, err := group.cpuTime()
	return (after - before).Seconds() / time.Since(start).Seconds(), err
}

// limitOr returns the limit, unless there is none or the node has less.
func limitOr[T int64 | float64](limit, node T) T {
	if limit <= 0 {
		return node
	}
	return min(limit, node)
}

// percent has two decimals. A window can span two periods' quotas, so it is capped at 100.
func percent(part, whole float64) float64 {
	return min(math.Round(part/whole*10_000)/100, 100)
}
