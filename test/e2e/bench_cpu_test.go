//go:build e2e && lab && bench

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// clockTick is the unit of the times in /proc.
const clockTick = 10 * time.Millisecond

// startPrograms take part in a warm start. Linux cuts a program's name to 15 characters.
var startPrograms = []string{
	"kube-apiserver", "etcd", "kube-controller", "kube-scheduler", "kubelet", "sandbox-webhook", "e2e.test",
}

// cpuTimes holds the CPU time that each of those has used.
type cpuTimes map[string]time.Duration

// measure runs some work, and adds the CPU time that the programs use meanwhile.
func (c cpuTimes) measure(work func()) {
	before := cpuByProgram()
	work()
	for program, after := range cpuByProgram() {
		c[program] += after - before[program]
	}
}

func cpuByProgram() cpuTimes {
	times := cpuTimes{}
	files, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, file := range files {
		text, _ := os.ReadFile(file) // A process that has ended is left out.
		_, rest, _ := strings.Cut(string(text), "(")
		program, rest, _ := strings.Cut(rest, ") ")
		if !slices.Contains(startPrograms, program) {
			continue
		}
		fields := strings.Fields(rest)
		user, _ := strconv.Atoi(fields[11])
		system, _ := strconv.Atoi(fields[12])
		times[program] += time.Duration(user+system) * clockTick
	}
	return times
}

func (c cpuTimes) perStart(starts int) string {
	var parts []string
	for _, program := range startPrograms {
		parts = append(parts, fmt.Sprintf("%s %.1f", program, c[program].Seconds()*1000/float64(starts)))
	}
	return strings.Join(parts, ", ")
}
