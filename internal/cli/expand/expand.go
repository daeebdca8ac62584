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

// These limits on the documents in flight, for each worker, bound the memory.
const (
	queuedPerWorker  = 8
	pendingPerWorker = 16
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

// job is one document of the input, or the error that came in its place.
type job struct {
	src  document.Source
	err  error
	done chan result
}

// result is what one document becomes.
type result struct {
	// parts are YAML documents, or the items of the JSON List.
	parts    [][]byte
	findings finding.List
}

// framing is the text around and between the parts of the output.
type framing struct {
	header    string
	separator string
	footer    string
}

var (
	yamlFraming = framing{separator: "---\n"}
	jsonFraming = framing{
		header:    `{"apiVersion": "v1", "kind": "List", "items": [` + "\n",
		separator: ",\n",
		footer:    "\n]}\n",
	}
)

// Run writes the expanded stream, and reports findings in the order of the input. If any finding is an error, it
// writes nothing, so that no part of a refused stream is piped into a cluster.
func (x *Expander) Run(
	input iter.Seq2[document.Source, error], w io.Writer, report func(finding.List),
) (accepted bool, err error) {
	frame := yamlFraming
	if x.JSON {
		frame = jsonFraming
	}
	out := &spool{}
	defer out.close()
	out.write([]byte(frame.header))

	refused := false
	separator := ""
	for done := range x.start(input) {
		expanded := <-done
		report(expanded.findings)
		refused = refused || expanded.findings.Failed()
		if refused {
			continue // The findings of the other documents are still wanted.
		}
		for _, part := range expanded.parts {
			out.write([]byte(separator))
			out.write(part)
			separator = frame.separator
		}
	}
	if refused {
		return false, nil
	}
	out.write([]byte(frame.footer))
	return true, out.copyTo(w)
}

// start expands the documents in parallel. It returns a channel for each one's result, in the order of the input.
func (x *Expander) start(input iter.Seq2[document.Source, error]) <-chan chan result {
	workers := runtime.GOMAXPROCS(0)
	jobs := make(chan job, queuedPerWorker*workers)
	pending := make(chan chan result, pendingPerWorker*workers)
	for range workers {
		go x.work(jobs)
	}
	go enqueue(input, jobs, pending)
	return pending
}

func enqueue(input iter.Seq2[document.Source, error], jobs chan<- job, pending chan<- chan result) {
	defer close(pending)
	defer close(jobs)
	for src, err := range input {
		done := make(chan result, 1)
		pending <- done
		jobs <- job{src: src, err: err, done: done}
	}
}

func (x *Expander) work(jobs <-chan job) {
	for j := range jobs {
		if j.err != nil {
			j.done <- result{findings: document.Unreadable(j.src.Name, j.err)}
			continue
		}
		j.done <- x.expandDocument(j.src)
	}
}
