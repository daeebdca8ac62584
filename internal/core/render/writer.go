package render

import (
	"strings"
	"text/template/parse"

	"helm-sandbox/internal/core/finding"
)

// writer bounds the output, and notes which parts of it are the template's literal text.
type writer struct {
	strings.Builder
	origins map[*byte]parse.Pos
	spans   []span
}

func (w *writer) Write(p []byte) (int, error) {
	if w.Len()+len(p) > finding.MaxObjectSize {
		return 0, errOutputTooLarge
	}
	if cap(p) == 0 {
		return 0, nil
	}
	// text/template writes literal text straight from the parse tree, so its address identifies it.
	if pos, ok := w.origins[addressOf(p)]; ok {
		// A mark whose action printed nothing is dropped, so that a loop cannot pile them up.
		if last := len(w.spans) - 1; last >= 0 && w.spans[last].output == w.Len() {
			w.spans = w.spans[:last]
		}
		w.spans = append(w.spans, span{output: w.Len(), source: int(pos), length: len(p)})
	}
	return w.Builder.Write(p)
}

// addressOf returns where a text starts. The text may be empty, if it has room for a byte.
func addressOf(text []byte) *byte { return &text[:1][0] }
