// Package report prints findings and the results of tests, for people and for CI systems.
package report

import "helm-sandbox/internal/core/finding"

// toolName is how a report names the program that made it.
const toolName = "helm-sandbox"

// messageWithHint is the text of a finding, for the formats that have no field for a hint.
func messageWithHint(f finding.Finding) string {
	if f.Hint == "" {
		return f.Message
	}
	return f.Message + "\nhint: " + f.Hint
}
