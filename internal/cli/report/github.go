package report

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// GitHub writes the workflow commands that put findings beside a pull request's lines.
func GitHub(w io.Writer, findings finding.List) error {
	messageEscaper := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	propertyEscaper := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	var b strings.Builder
	for _, f := range findings {
		fmt.Fprintf(&b, "::%s ", f.Severity)
		if f.File != "" {
			fmt.Fprintf(&b, "file=%s,", propertyEscaper.Replace(filepath.ToSlash(f.File)))
		}
		if f.Line > 0 {
			fmt.Fprintf(&b, "line=%d,col=%d,", f.Line, f.Column)
		}
		fmt.Fprintf(&b, "title=%s::%s\n", propertyEscaper.Replace(f.Rule), messageEscaper.Replace(messageWithHint(f)))
	}
	_, err := io.WriteString(w, b.String())
	return err
}
