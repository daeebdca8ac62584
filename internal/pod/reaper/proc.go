package reaper

import (
	"bytes"
	"os"
	"strconv"
	"strings"
)

// process is what /proc says of a process at one moment.
type process struct {
	pid, parent, group, session int
	// started tells a process from a later one with the same ID.
	started string
}

// readStat returns the fields of a stat file that follow the name, which may hold any character.
func readStat(path string) ([]string, bool) {
	const neededFields = 20
	data, err := os.ReadFile(path)
	fields := strings.Fields(string(data[bytes.LastIndexByte(data, ')')+1:]))
	return fields, err == nil && len(fields) >= neededFields
}

func procPath(pid int, name string) string { return "/proc/" + strconv.Itoa(pid) + "/" + name }

func readProcess(pid int) (process, bool) {
	fields, ok := readStat(procPath(pid, "stat"))
	if !ok {
		return process{}, false
	}
	p := process{pid: pid, started: fields[19]}
	// The kernel writes these as numbers.
	p.parent, _ = strconv.Atoi(fields[1])
	p.group, _ = strconv.Atoi(fields[2])
	p.session, _ = strconv.Atoi(fields[3])
	return p, true
}

// readProcesses returns every process that this program can see, by ID. The list is not whole if one ended while it
// was read, because that one may have left a child that is not in it.
func readProcesses() (all map[int]process, isWhole bool, err error) {
	entries, err := os.ReadDir("/proc")
	all, isWhole = map[int]process{}, true
	for _, entry := range entries {
		pid, notNumber := strconv.Atoi(entry.Name())
		if notNumber != nil {
			continue
		}
		if p, ok := readProcess(pid); ok {
			all[pid] = p
		} else {
			isWhole = false
		}
	}
	return all, isWhole, err
}

// The states of a thread, as letters in its stat file.
const (
	endedStates = "ZX"
	stillStates = "Tt" + endedStates
	// blockedStates add the wait in the kernel that no signal ends.
	blockedStates = "D" + stillStates
)

// isIn reports whether each of a process's threads is in one of the states.
func (p process) isIn(states string) bool {
	threads, _ := os.ReadDir(procPath(p.pid, "task")) // A process that has ended has none.
	for _, thread := range threads {
		fields, ok := readStat(procPath(p.pid, "task/"+thread.Name()+"/stat"))
		if ok && !strings.Contains(states, fields[0]) {
			return false
		}
	}
	return true
}

func (p process) exists() bool {
	now, ok := readProcess(p.pid)
	return ok && now.started == p.started
}

// cgroupOf returns "" for a process that has ended, and where there are no cgroups.
func cgroupOf(pid int) string {
	data, _ := os.ReadFile(procPath(pid, "cgroup"))
	return string(data)
}
