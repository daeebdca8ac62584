package report

import (
	"encoding/json"
	"io"

	"helm-sandbox/internal/core/finding"
)

// Format writes findings in one way.
type Format func(io.Writer, finding.List) error

// Formats holds the formats by the name that -o takes.
var Formats = map[string]Format{"text": Text, "json": JSON, "sarif": SARIF, "junit": JUnit, "github": GitHub}

// JSON writes findings as an array.
func JSON(w io.Writer, findings finding.List) error {
	return Indented(w, append(finding.List{}, findings...))
}

// Indented writes a value as JSON that people can read too.
func Indented[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func withHint(f finding.Finding) string {
	if f.Hint == "" {
		return f.Message
	}
	return f.Message + "\nhint: " + f.Hint
}
