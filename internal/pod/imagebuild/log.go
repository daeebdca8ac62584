package imagebuild

import (
	"bytes"
	"fmt"
	"io"
	"strings"
)

const (
	// maxLogBytes keeps a build's log small enough for a ConfigMap, beside its plan.
	maxLogBytes = 300 << 10
	// lineOverheadBytes is what the kubelet's timestamp, the level and the step add to a line.
	lineOverheadBytes = 48
	maxLineBytes      = 1000
	maxTitleBytes     = 200
	maxErrorBytes     = 2000
	// maxPartialBytes is how much output is held while it lacks a line break.
	maxPartialBytes = 64 << 10
	// maxTailLines is how many of a step's last lines are kept once the log is full.
	maxTailLines = 100
)

const (
	levelInfo  = "info"
	levelWarn  = "warn"
	levelError = "error"
)

// buildLog prints lines of "level step text". Once it is full, it keeps only a step's last lines, and prints them if
// the step fails.
type buildLog struct {
	out  io.Writer
	step string
	// size is how many bytes the stored log has so far.
	size int
	// partial is the start of a line whose end has not come yet.
	partial []byte
	// tail holds the step's last lines that did not fit.
	tail []string
}

// beginStep starts a step's part of the log.
func (l *buildLog) beginStep(step, title string) {
	l.endLine()
	l.step = step
	l.tail = nil
	l.print(levelInfo, truncate(title, maxTitleBytes))
}

// Write takes a command's output.
func (l *buildLog) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		l.partial = append(l.partial, piece...)
		if bytes.HasSuffix(piece, []byte("\n")) || len(l.partial) > maxPartialBytes {
			l.endLine()
		}
	}
	return len(p), nil
}

// fail ends the log with the step's last lines and the error.
func (l *buildLog) fail(err error) {
	l.endLine()
	for _, line := range l.tail {
		l.print(levelInfo, line)
	}
	l.print(levelError, truncate(err.Error(), maxErrorBytes))
}

// endLine prints the partial line, or adds it to the tail if the log is full.
func (l *buildLog) endLine() {
	if len(l.partial) == 0 {
		return
	}
	line := strings.TrimSuffix(string(l.partial), "\n")
	l.partial = l.partial[:0]
	if l.size < maxLogBytes {
		l.print(levelInfo, line)
		return
	}
	if len(l.tail) == 0 {
		l.print(levelWarn, "the log is full; this step's output is shown only if it fails")
	}
	if len(l.tail) == maxTailLines {
		l.tail = l.tail[1:]
	}
	l.tail = append(l.tail, truncate(line, maxLineBytes))
}

func (l *buildLog) print(level, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		line = truncate(lastRedraw(line), maxLineBytes)
		l.size += len(line) + lineOverheadBytes
		fmt.Fprintf(l.out, "%s %s %s\n", level, l.step, line)
	}
}

// lastRedraw returns the final state of a line that a progress bar has redrawn with carriage returns.
func lastRedraw(line string) string {
	line = strings.TrimRight(line, "\r")
	return line[strings.LastIndexByte(line, '\r')+1:]
}

// truncate cuts text to a number of bytes. The result is valid UTF-8, even if the cut splits a character.
func truncate(text string, maxBytes int) string {
	return strings.ToValidUTF8(text[:min(len(text), maxBytes)], "?")
}
