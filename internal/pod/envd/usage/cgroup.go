package usage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// cgroup reads the counters of one container, in either version of the kernel's interface.
type cgroup interface {
	cpuTime() (time.Duration, error)
	// cpuLimit is in cores. It is zero if there is no limit.
	cpuLimit() float64
	memory() (memory, error)
}

// memory is in bytes.
type memory struct {
	// limit is zero or huge if there is none.
	limit int64
	// charged includes the cache, of which the kernel would drop inactiveCache first.
	charged, cache, inactiveCache int64
}

// findCgroup returns the cgroup of this process.
func findCgroup(root string) (cgroup, error) {
	data, err := os.ReadFile(filepath.Join(root, "proc/self/cgroup"))
	if err != nil {
		return nil, err
	}
	// Each line is "ID:controllers:path". The line of version 2 names no controller.
	folders := map[string]string{}
	for line := range strings.Lines(string(data)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, path, _ := strings.Cut(rest, ":")
		for controller := range strings.SplitSeq(controllers, ",") {
			folders[controller] = ownFolder(filepath.Join(root, "sys/fs/cgroup", controller), path)
		}
	}
	switch {
	case folders["memory"] != "":
		return cgroupV1{cpuFolder: folders["cpu"], cpuacctFolder: folders["cpuacct"], memoryFolder: folders["memory"]}, nil
	case folders[""] != "":
		return cgroupV2{folder: folders[""]}, nil
	default:
		return nil, errors.New("/proc/self/cgroup names no cgroup")
	}
}

// ownFolder returns a cgroup's folder. Most runtimes mount only the container's own, and some the node's whole tree.
func ownFolder(mount, path string) string {
	folder := filepath.Join(mount, path)
	if _, err := os.Stat(folder); err != nil {
		return mount
	}
	return folder
}

type cgroupV1 struct{ cpuFolder, cpuacctFolder, memoryFolder string }

func (c cgroupV1) cpuTime() (time.Duration, error) {
	nanoseconds, err := readNumber(c.cpuacctFolder, "cpuacct.usage")
	return time.Duration(nanoseconds), err
}

func (c cgroupV1) cpuLimit() float64 {
	quota, _ := readNumber(c.cpuFolder, "cpu.cfs_quota_us")
	period, _ := readNumber(c.cpuFolder, "cpu.cfs_period_us")
	return cores(quota, period)
}

func (c cgroupV1) memory() (memory, error) {
	charged, err := readNumber(c.memoryFolder, "memory.usage_in_bytes")
	limit, _ := readNumber(c.memoryFolder, "memory.limit_in_bytes")
	stat, _ := readCounters(c.memoryFolder, "memory.stat")
	return memory{
		limit: limit, charged: charged, cache: stat["total_cache"], inactiveCache: stat["total_inactive_file"],
	}, err
}

type cgroupV2 struct{ folder string }

func (c cgroupV2) cpuTime() (time.Duration, error) {
	stat, err := readCounters(c.folder, "cpu.stat")
	return time.Duration(stat["usage_usec"]) * time.Microsecond, err
}

func (c cgroupV2) cpuLimit() float64 {
	// The file holds "QUOTA PERIOD", and "max" for the quota if there is no limit.
	data, _ := os.ReadFile(filepath.Join(c.folder, "cpu.max"))
	var quota, period int64
	if _, err := fmt.Sscan(string(data), &quota, &period); err != nil {
		return 0
	}
	return cores(quota, period)
}

func (c cgroupV2) memory() (memory, error) {
	charged, err := readNumber(c.folder, "memory.current")
	limit, _ := readNumber(c.folder, "memory.max")
	stat, _ := readCounters(c.folder, "memory.stat")
	return memory{limit: limit, charged: charged, cache: stat["file"], inactiveCache: stat["inactive_file"]}, err
}

func cores(quota, period int64) float64 {
	if quota <= 0 || period <= 0 {
		return 0
	}
	return float64(quota) / float64(period)
}

// readNumber reads a file that holds one number. It returns zero with any error, which for a limit means none.
func readNumber(folder, name string) (int64, error) {
	data, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		return 0, err
	}
	number, err := strconv.ParseInt(strings.TrimSpace(string(data)), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	return number, nil
}

// readCounters reads a file with a name and a number on each line.
func readCounters(folder, name string) (map[string]int64, error) {
	data, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		return nil, err
	}
	counters := map[string]int64{}
	for line := range strings.Lines(string(data)) {
		var key string
		var value int64
		if _, err := fmt.Sscan(line, &key, &value); err == nil {
			counters[key] = value
		}
	}
	return counters, nil
}
