package configtest

import (
	"fmt"
	"regexp"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/core/policy"
)

// Options are the settings of one run.
type Options struct {
	// Namespace is that of a request or a stub that names none.
	Namespace string
	// Filter selects cases by name. If it is nil, all of them run.
	Filter *regexp.Regexp
	// Update rewrites the snapshots that differ.
	Update bool
}

// Report is the result of a run.
type Report struct {
	Passed int      `json:"passed"`
	Failed int      `json:"failed"`
	Cases  []Result `json:"cases"`
	// Untriggered are the custom rules that neither denied nor warned in any case that ran.
	Untriggered []policy.Rule `json:"untriggered"`
}

// Result is the result of one case, or of a file whose cases could not be read.
type Result struct {
	Name     string    `json:"name"`
	File     string    `json:"file"`
	Line     int       `json:"line"`
	Passed   bool      `json:"passed"`
	Failures []Failure `json:"failures"`
	// Updated is the path of the snapshot, if this run wrote it.
	Updated string `json:"updated,omitempty"`
}

// Failure is one reason why a case failed.
type Failure struct {
	finding.Finding
	// Diff is a unified diff from what was expected to what was found, if the failure is about an object.
	Diff string `json:"diff,omitempty"`
}

func failuresOf(findings ...finding.Finding) []Failure {
	var failures []Failure
	for _, f := range findings {
		failures = append(failures, Failure{Finding: f})
	}
	return failures
}

// runner runs the cases of a suite.
type runner struct {
	Options
	suite  *Suite
	engine *engine.Engine
}

// Run runs the cases in order. It is an error if the filter selects none, since such a run would show nothing.
func (s *Suite) Run(e *engine.Engine, options Options) (*Report, error) {
	traced, coverage := e.WithCoverage()
	r := &runner{Options: options, suite: s, engine: traced}
	report := &Report{}
	for _, file := range s.files {
		// These are reported whatever the filter, since the file may hold the case that it was meant to select.
		if file.problems != nil {
			report.add(Result{Name: file.path, File: file.path, Line: 1, Failures: failuresOf(file.problems...)})
		}
		for _, c := range file.cases {
			if options.Filter == nil || c.Name == "" || options.Filter.MatchString(c.Name) {
				report.add(r.run(c))
			}
		}
	}
	if len(report.Cases) == 0 {
		return nil, s.noMatch(options.Filter.String())
	}
	report.Untriggered = coverage.Untriggered()
	return report, nil
}

func (s *Suite) noMatch(pattern string) error {
	var names []string
	for _, c := range s.cases() {
		names = append(names, c.Name)
	}
	return fmt.Errorf("no case's name matches %s; %s", finding.Quote(pattern), finding.Suggest(pattern, names))
}

func (r *Report) add(result Result) {
	result.Passed = len(result.Failures) == 0
	if result.Passed {
		result.Failures = []Failure{} // JSON then has a list, and not null.
		r.Passed++
	} else {
		r.Failed++
	}
	r.Cases = append(r.Cases, result)
}

func (r *runner) run(c *testCase) Result {
	result := Result{Name: c.title(), File: c.doc.Name, Line: c.node.Line}
	got, problems := r.evaluate(c)
	if len(problems) > 0 {
		result.Failures = failuresOf(problems.Sorted()...)
		return result
	}
	result.Failures = c.check(got)
	if got.object != nil && c.Expect.Snapshot != "" {
		updated, failures := r.checkSnapshot(c, got.object)
		result.Updated = updated
		result.Failures = append(result.Failures, failures...)
	}
	return result
}

// evaluate returns a case's outcome, or else the problems that keep it from being run.
func (r *runner) evaluate(c *testCase) (outcome, finding.List) {
	switch {
	case len(c.problems) > 0:
		return outcome{}, c.problems
	case c.Request != nil:
		return r.renderRequest(c), nil
	default:
		return r.expandStub(c)
	}
}
