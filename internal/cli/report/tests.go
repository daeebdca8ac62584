package report

import (
	"fmt"
	"io"
	"strings"

	"helm-sandbox/internal/cli/configtest"
	"helm-sandbox/internal/core/policy"
)

// TestsText prints a line for each case with the reasons of a failure, then the rules that no case triggered.
func TestsText(w io.Writer, tests *configtest.Report) error {
	formatter := textFormatter{colour: supportsColour(w)}
	var b strings.Builder
	for _, result := range tests.Cases {
		verdict := "ok  "
		if !result.Passed {
			verdict = formatter.paint(boldRed, "FAIL")
		}
		fmt.Fprintf(&b, "%s %s\n", verdict, printable(result.Name))
		if result.Updated != "" {
			fmt.Fprintf(&b, "     wrote %s\n", printable(result.Updated))
		}
		b.WriteString(formatter.failures(result.Failures))
	}
	b.WriteString(untriggeredText(tests.Untriggered))
	fmt.Fprintf(&b, "%d passed, %d failed\n", tests.Passed, tests.Failed)
	_, err := io.WriteString(w, b.String())
	return err
}

func (t textFormatter) failures(failures []configtest.Failure) string {
	var b strings.Builder
	for _, failure := range failures {
		t.write(&b, failure.Finding)
		for line := range strings.Lines(failure.Diff) {
			fmt.Fprintf(&b, "    %s\n", printable(strings.TrimSuffix(line, "\n")))
		}
	}
	return b.String()
}

func untriggeredText(rules []policy.Rule) string {
	if len(rules) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("No case triggered these rules:\n")
	for _, rule := range rules {
		fmt.Fprintf(&b, "    %s: %s (%s)\n", rule.Position, printable(rule.Name), printable(rule.Package))
	}
	return b.String()
}

// TestsJUnit writes one suite of all the cases. Its output lists the rules that no case triggered.
func TestsJUnit(w io.Writer, tests *configtest.Report) error {
	suite := junitSuite{
		Name:     toolName,
		Tests:    len(tests.Cases),
		Failures: tests.Failed,
		Output:   untriggeredText(tests.Untriggered),
	}
	for _, result := range tests.Cases {
		testCase := junitCase{Name: result.Name, Class: result.File, File: result.File, Line: result.Line}
		if !result.Passed {
			first := result.Failures[0]
			text := textFormatter{}.failures(result.Failures)
			testCase.Failure = &junitFailure{Message: first.Message, Type: first.Rule, Text: text}
		}
		suite.Cases = append(suite.Cases, testCase)
	}
	return writeJUnit(w, suite)
}
