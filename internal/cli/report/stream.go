package report

import (
	"io"

	"helm-sandbox/internal/core/finding"
)

// maxRemembered bounds the memory of a StreamPrinter.
const maxRemembered = 1000

// StreamPrinter prints findings as text while they arrive, and leaves out repeats. Otherwise a mistake in
// sandbox.yaml would be printed again for every stub.
type StreamPrinter struct {
	out     io.Writer
	printed map[string]bool
}

// NewStreamPrinter returns a printer that writes to out.
func NewStreamPrinter(out io.Writer) *StreamPrinter {
	return &StreamPrinter{out: out, printed: map[string]bool{}}
}

// Print prints the findings that it has not printed before.
func (p *StreamPrinter) Print(findings finding.List) {
	for _, f := range findings {
		key := f.String()
		if p.printed[key] {
			continue
		}
		if len(p.printed) < maxRemembered {
			p.printed[key] = true
		}
		_ = Text(p.out, f.List()) // A failure to print a finding cannot be reported.
	}
}
