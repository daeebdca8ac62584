package imagebuild

import (
	"bytes"
	"fmt"
	"io"
	"strings"
)

const (
	// budget keeps a build's log small enough for a ConfigMap, beside its plan.
	budget = 300 << 10
	// lineCost is what the kubelet's timestamp and our own words add to a line.
	lineCost    = 48
	longestLine = 1000
	keptLines   = 100
)

// journal prints lines of "level step text". Past its budget it keeps only a step's last lines, and
// prints them if the step fails.
type journal struct {
	out     io.Writer
	step    string
	partial []byte
	spent   int
	held    []string
}

func clip(text string, most int) string { return strings.ToValidUTF8(text[:min(len(text), most)], "?") }

func (j *journal) say(level, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		// A progress bar redraws its line; the last state is the one to keep.
		line = strings.TrimRight(line, "\r")
		line = clip(line[strings.LastIndexByte(line, '\r')+1:], longestLine)
		j.spent += len(line) + lineCost
		fmt.Fprintf(j.out, "%s %s %s\n", level, j.step, line)
	}
}

// begin starts a step's part of the log.
func (j *journal) begin(step, title string) {
	j.flush()
	j.step, j.held = step, nil
	j.say("info", clip(title, 200))
}

// Write takes a command's output.
func (j *journal) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		if j.partial = append(j.partial, piece...); piece[len(piece)-1] == '\n' || len(j.partial) > 64<<10 {
			j.flush()
		}
	}
	return len(p), nil
}

func (j *journal) flush() {
	if len(j.partial) == 0 {
		return
	}
	line := strings.TrimSuffix(string(j.partial), "\n")
	if j.partial = j.partial[:0]; j.spent < budget {
		j.say("info", line)
		return
	}
	if j.held == nil {
		j.say("warn", "the log is full; this step's output is shown only if it fails")
	}
	j.held = append(j.held[max(0, len(j.held)-keptLines+1):], clip(line, longestLine))
}

func (j *journal) fail(err error) {
	j.flush()
	for _, line := range j.held {
		j.say("info", line)
	}
	j.say("error", clip(err.Error(), 2*longestLine))
}
