package report

import (
	"encoding/xml"
	"io"
	"strings"

	"helm-sandbox/internal/core/finding"
)

type junitReport struct {
	XMLName xml.Name   `xml:"testsuites"`
	Suite   junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Cases    []junitCase `xml:"testcase"`
	Output   string      `xml:"system-out,omitempty"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr,omitempty"`
	Line    int           `xml:"line,attr,omitempty"`
	Failure *junitFailure `xml:"failure"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr"`
	Text    string `xml:",chardata"`
}

// JUnit writes a test case for each finding: an error fails, and a warning passes with its text.
func JUnit(w io.Writer, findings finding.List) error {
	var cases []junitCase
	for _, f := range findings {
		cases = append(cases, newJUnitCase(f))
	}
	if len(cases) == 0 {
		// Some CI systems fail a report that has no case.
		cases = []junitCase{{Name: "lint", Class: toolName}}
	}
	suite := junitSuite{
		Name:     toolName,
		Tests:    len(cases),
		Failures: len(findings.Only(finding.Error)),
		Cases:    cases,
	}
	return writeJUnit(w, suite)
}

func writeJUnit(w io.Writer, suite junitSuite) error {
	text, err := xml.MarshalIndent(junitReport{Suite: suite}, "", "  ")
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	return err
}

func newJUnitCase(f finding.Finding) junitCase {
	testCase := junitCase{
		Name:  strings.TrimSpace(f.Rule + " " + f.Position.String()),
		Class: toolName,
		File:  f.File,
		Line:  f.Line,
	}
	if f.Severity == finding.Error {
		testCase.Failure = &junitFailure{Message: f.Message, Type: f.Rule, Text: f.Brief()}
	} else {
		testCase.Output = f.Brief()
	}
	return testCase
}
