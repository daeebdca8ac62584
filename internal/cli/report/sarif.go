package report

import (
	"io"
	"net/url"
	"path/filepath"

	"helm-sandbox/internal/core/finding"
	"helm-sandbox/internal/version"
)

const (
	sarifVersion = "2.1.0"
	sarifSchema  = "https://json.schemastore.org/sarif-" + sarifVersion + ".json"
)

type sarifLog struct {
	Schema  string     `json:"$schema"`
	Runs    []sarifRun `json:"runs"`
	Version string     `json:"version"`
}

type sarifRun struct {
	ColumnKind string        `json:"columnKind"`
	Results    []sarifResult `json:"results"`
	Tool       sarifTool     `json:"tool"`
}

type sarifTool struct {
	Driver sarifDriver `json:"driver"`
}

type sarifDriver struct {
	Name    string      `json:"name"`
	Rules   []sarifRule `json:"rules"`
	Version string      `json:"version"`
}

type sarifRule struct {
	ID string `json:"id"`
}

type sarifResult struct {
	Level     finding.Severity `json:"level"`
	Locations []sarifLocation  `json:"locations,omitempty"`
	Message   sarifMessage     `json:"message"`
	RuleID    string           `json:"ruleId"`
}

type sarifMessage struct {
	Text string `json:"text"`
}

type sarifLocation struct {
	Physical sarifPhysicalLocation `json:"physicalLocation"`
}

type sarifPhysicalLocation struct {
	Artifact sarifArtifactLocation `json:"artifactLocation"`
	Region   sarifRegion           `json:"region,omitzero"`
}

type sarifArtifactLocation struct {
	URI string `json:"uri"`
}

type sarifRegion struct {
	StartColumn int `json:"startColumn"`
	StartLine   int `json:"startLine"`
}

// SARIF writes findings in the format that code scanning services read.
func SARIF(w io.Writer, findings finding.List) error {
	driver := sarifDriver{Name: toolName, Rules: sarifRules(findings), Version: version.Number}
	run := sarifRun{
		ColumnKind: "unicodeCodePoints",
		Results:    sarifResults(findings),
		Tool:       sarifTool{Driver: driver},
	}
	return IndentedJSON(w, sarifLog{Schema: sarifSchema, Runs: []sarifRun{run}, Version: sarifVersion})
}

// sarifRules lists each rule once, in the order of its first finding.
func sarifRules(findings finding.List) []sarifRule {
	rules := []sarifRule{}
	seen := map[string]bool{}
	for _, f := range findings {
		if !seen[f.Rule] {
			seen[f.Rule] = true
			rules = append(rules, sarifRule{ID: f.Rule})
		}
	}
	return rules
}

func sarifResults(findings finding.List) []sarifResult {
	results := make([]sarifResult, len(findings))
	for i, f := range findings {
		results[i] = sarifResult{
			Level:     f.Severity,
			Locations: sarifLocations(f.Position),
			Message:   sarifMessage{Text: messageWithHint(f)},
			RuleID:    f.Rule,
		}
	}
	return results
}

func sarifLocations(position finding.Position) []sarifLocation {
	if position.File == "" {
		return nil
	}
	uri := url.URL{Path: filepath.ToSlash(position.File)}
	if filepath.IsAbs(position.File) {
		uri.Scheme = "file"
	}
	location := sarifPhysicalLocation{Artifact: sarifArtifactLocation{URI: uri.String()}}
	if position.Line > 0 {
		location.Region = sarifRegion{StartLine: position.Line, StartColumn: max(1, position.Column)}
	}
	return []sarifLocation{{Physical: location}}
}
