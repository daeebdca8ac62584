package harness

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Samples are the times of one kind of work.
type Samples []time.Duration

// Time adds how long some work takes.
func (s *Samples) Time(work func()) {
	start := time.Now()
	work()
	*s = append(*s, time.Since(start))
}

// Add adds a time that another program has measured, such as "1.5s".
func (s *Samples) Add(t testing.TB, text string) {
	duration, err := time.ParseDuration(text)
	Must(t, err)
	*s = append(*s, duration)
}

// Percentile returns milliseconds.
func (s Samples) Percentile(p int) float64 {
	return slices.Sorted(slices.Values(s))[(len(s)-1)*p/100].Seconds() * 1000
}

// Ratio prints one line of a benchmark's result. A miss is shown and fails nothing: it depends on the machine.
func Ratio(b *testing.B, what, unit string, over, under float64, relation string, target float64) {
	ratio := over / under
	verdict := "MISSED"
	if relation == ">=" && ratio >= target || relation == "<=" && ratio <= target {
		verdict = "met"
	}
	fmt.Printf("RATIO %-52s %8.1f / %6.1f %-3s = %5.2f  (target %s %g: %s)\n",
		what, over, under, unit, ratio, relation, target, verdict)
	b.ReportMetric(0, "ns/op")
}

// PeakMemory returns the most memory that a running process has held, in MiB, or 0 once it has ended.
func PeakMemory(pid int) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	number, _, _ := strings.Cut(rest, "kB")
	kibibytes, _ := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return kibibytes / 1024
}
