package sandboxes

import "time"

// logPage is a run of a log's lines, bounded in number and in size.
type logPage struct {
	limit int
	lines []LogLine
	bytes int
	// next is the time of the line that the following page starts with. It is zero if there is none.
	next time.Time
}

func (p *logPage) add(line LogLine) {
	p.lines = append(p.lines, line)
	p.bytes += len(line.Text)
}

func (p *logPage) isOverfull() bool {
	return len(p.lines) > p.limit || p.bytes > maxLogPageBytes
}

// dropOldest drops lines from the start until the rest fit.
func (p *logPage) dropOldest() {
	for p.isOverfull() {
		p.noteDropped(p.lines[0])
		p.lines = p.lines[1:]
	}
}

// dropNewest drops the line that was added last.
func (p *logPage) dropNewest() {
	last := len(p.lines) - 1
	p.noteDropped(p.lines[last])
	p.lines = p.lines[:last]
}

func (p *logPage) noteDropped(line LogLine) {
	p.bytes -= len(line.Text)
	p.next = line.Time
}

// wholeMilliseconds returns the lines, less those at the end that share a millisecond with the following page. A
// client moves its cursor past the last millisecond that it saw, so it would miss the rest of that one. A page that
// lies within one millisecond is returned whole, or else the client would never move on.
func (p *logPage) wholeMilliseconds() []LogLine {
	for end := len(p.lines); end > 0; end-- {
		if !p.lines[end-1].Time.Equal(p.next) {
			return p.lines[:end]
		}
	}
	return p.lines
}
