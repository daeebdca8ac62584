// Package expand expands the stubs in a stream of manifests, on all cores and in bounded memory.
package expand

import (
	"io"
	"iter"
	"runtime"

	"helm-sandbox/internal/core/document"
	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/stub"
)

// Expander holds the settings of one run.
type Expander struct {
	Engine *engine.Engine
	Caller stub.Caller
	// JSON asks for one List in place of YAML documents.
	JSON bool
	// SetNamespace writes the caller's namespace into the stubs that name none.
	SetNamespace bool
}

type result struct {
	// parts are YAML documents, or the List's items.
	parts    [][]byte
	findings finding.List
}

type job struct {
	src  document.Source
	err  error
	done chan result
}

// Run writes the expanded stream, and reports findings in the order of the input. If any is an
// error it writes nothing, so that no part of a refused stream is piped into a cluster.
func (x *Expander) Run(input iter.Seq2[document.Source, error], w io.Writer, report func(finding.List)) (ok bool, err error) {
	out := &spool{}
	defer out.close()
	open, between, end := "", "---\n", ""
	if x.JSON {
		open, between, end = `{"apiVersion": "v1", "kind": "List", "items": [`+"\n", ",\n", "\n]}\n"
	}
	out.write([]byte(open))
	ok, separator := true, ""
	for done := range x.start(input) {
		r := <-done
		report(r.findings)
		if ok = ok && !r.findings.Failed(); !ok {
			continue
		}
		for _, part := range r.parts {
			out.write([]byte(separator))
			out.write(part)
			separator = between
		}
	}
	if !ok {
		return false, nil
	}
	out.write([]byte(end))
	return true, out.copyTo(w)
}

// start returns each document's future result, in order. The channel's size bounds the memory.
func (x *Expander) start(input iter.Seq2[document.Source, error]) <-chan chan result {
	workers := runtime.GOMAXPROCS(0)
	jobs, ordered := make(chan job, 8*workers), make(chan chan result, 16*workers)
	for range workers {
		go func() {
			for j := range jobs {
				if j.err != nil {
					j.done <- result{findings: document.Unreadable(j.src.Name, j.err)}
				} else {
					j.done <- x.expand(j.src)
				}
			}
		}()
	}
	go func() {
		defer close(ordered)
		defer close(jobs)
		for src, err := range input {
			j := job{src, err, make(chan result, 1)}
			ordered <- j.done
			jobs <- j
		}
	}()
	return ordered
}
