package document

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"

	"helm-sandbox/internal/core/finding"
)

// Split yields the documents of a manifest stream, without holding more than one in memory.
// They are separated by "---" lines, or are JSON values that follow each other.
func Split(name string, r io.Reader) iter.Seq2[Source, error] {
	return func(yield func(Source, error) bool) { split(name, r, yield) }
}

func split(name string, r io.Reader, yield func(Source, error) bool) {
	lines := bufio.NewScanner(UTF8(r))
	lines.Buffer(nil, finding.MaxFileSize)
	lines.Split(scanLines)
	current := Source{Name: name}
	for number := 1; lines.Scan(); number++ {
		line := bytes.TrimLeft(lines.Bytes(), byteOrderMark)
		rest, isMarker := cutMarker(line)
		if isMarker {
			more := yieldParts(current, yield)
			if !more {
				return
			}
			current = afterMarker(name, number, rest)
			continue
		}
		current.Data = appendLine(current.Data, line)
		if len(current.Data) > finding.MaxFileSize {
			yield(current, errTooLarge)
			return
		}
	}
	err := lines.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		err = errTooLarge
	}
	if err != nil {
		yield(current, err)
		return
	}
	yieldParts(current, yield)
}

// yieldParts yields the values between two markers, and reports whether the caller wants more.
func yieldParts(src Source, yield func(Source, error) bool) bool {
	for _, part := range splitJSON(src) {
		if !yield(part, nil) {
			return false
		}
	}
	return true
}

// afterMarker starts the document that follows a marker. It may begin on the marker's own line.
func afterMarker(name string, lineNumber int, rest []byte) Source {
	if len(rest) == 0 {
		return Source{Name: name, LinesAbove: lineNumber}
	}
	return Source{Name: name, LinesAbove: lineNumber - 1, Data: append(bytes.Clone(rest), '\n')}
}

// appendLine leaves a blank line for a %YAML directive, which is not valid without the marker after it.
func appendLine(data, line []byte) []byte {
	if !bytes.HasPrefix(line, []byte("%YAML")) {
		data = append(data, line...)
	}
	return append(data, '\n')
}

// scanLines is bufio.ScanLines that also ends a line at a lone carriage return.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	i := bytes.IndexAny(data, "\r\n")
	isReturn := i >= 0 && data[i] == '\r'
	if isReturn && i+1 < len(data) && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// cutMarker recognises the line that starts or ends a document, and returns what else is on it.
func cutMarker(line []byte) (rest []byte, ok bool) {
	if !bytes.HasPrefix(line, []byte("---")) && !bytes.HasPrefix(line, []byte("...")) {
		return nil, false
	}
	rest = line[len("---"):]
	if len(rest) > 0 && rest[0] != ' ' && rest[0] != '\t' {
		return nil, false
	}
	return bytes.TrimSpace(rest), true
}

// splitJSON separates JSON objects that follow each other. Any other source stays whole.
func splitJSON(src Source) []Source {
	trimmed := bytes.TrimSpace(src.Data)
	if len(trimmed) == 0 {
		return nil
	}
	if trimmed[0] != '{' {
		return []Source{src}
	}
	var parts []Source
	decoder := json.NewDecoder(bytes.NewReader(src.Data))
	linesAbove := src.LinesAbove
	previousStart := 0
	for decoder.More() {
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return []Source{src} // Read will say what is wrong, or find it to be YAML.
		}
		start := int(decoder.InputOffset()) - len(value)
		linesAbove += bytes.Count(src.Data[previousStart:start], []byte("\n"))
		previousStart = start
		parts = append(parts, Source{Name: src.Name, Data: append(value, '\n'), LinesAbove: linesAbove})
	}
	return parts
}
