package report

import (
	"encoding/xml"
	"io"
	"strings"

	"helm-sandbox/internal/core/finding"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Cases    []junitCase `xml:"testcase"`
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
	suite := junitSuite{Name: "helm-sandbox"}
	for _, f := range findings {
		c := junitCase{Name: strings.TrimSpace(f.Rule + " " + f.Position.String()), Class: suite.Name, File: f.File, Line: f.Line, Output: f.Brief()}
		if f.Severity == finding.Error {
			c.Failure, c.Output = &junitFailure{Message: f.Message, Type: f.Rule, Text: f.Brief()}, ""
			suite.Failures++
		}
		suite.Cases = append(suite.Cases, c)
	}
	if len(findings) == 0 {
		// Some CI systems fail a report that has no case.
		suite.Cases = []junitCase{{Name: "lint", Class: suite.Name}}
	}
	suite.Tests = len(suite.Cases)
	text, err := xml.MarshalIndent(struct {
		XMLName xml.Name `xml:"testsuites"`
		Suite   junitSuite
	}{Suite: suite}, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
