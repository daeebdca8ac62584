package report

import (
	"encoding/json"
	"io"

	"helm-sandbox/internal/core/finding"
)

// JSON writes findings as an array, which is empty and not null if there are none.
func JSON(w io.Writer, findings finding.List) error {
	if findings == nil {
		findings = finding.List{}
	}
	return IndentedJSON(w, findings)
}

// IndentedJSON writes a value as JSON that people can read too.
func IndentedJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
