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
	return func(yield func(Source, error) bool) {
		lines := bufio.NewScanner(UTF8(r))
		lines.Buffer(nil, finding.MaxFileSize)
		lines.Split(scanLines)
		current, number := Source{Name: name}, 0
		flush := func() bool {
			for _, part := range splitJSON(current) {
				if !yield(part, nil) {
					return false
				}
			}
			return true
		}
		for len(current.Data) <= finding.MaxFileSize && lines.Scan() {
			number++
			line := bytes.TrimLeft(lines.Bytes(), "\ufeff")
			rest, marker := cutMarker(line)
			switch {
			case marker:
				if !flush() {
					return
				}
				current = Source{Name: name, LinesAbove: number}
				if len(rest) > 0 {
					current = Source{Name: name, LinesAbove: number - 1, Data: append(bytes.Clone(rest), '\n')}
				}
			case bytes.HasPrefix(line, []byte("%YAML")):
				current.Data = append(current.Data, '\n')
			default:
				current.Data = append(append(current.Data, line...), '\n')
			}
		}
		switch err := lines.Err(); {
		case len(current.Data) > finding.MaxFileSize || errors.Is(err, bufio.ErrTooLong):
			yield(current, errTooLarge)
		case err != nil:
			yield(current, err)
		default:
			flush()
		}
	}
}

// scanLines is bufio.ScanLines that also ends a line at a lone carriage return.
func scanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// cutMarker recognises the line that starts or ends a document, and returns what else is on it.
func cutMarker(line []byte) (rest []byte, ok bool) {
	if !bytes.HasPrefix(line, []byte("---")) && !bytes.HasPrefix(line, []byte("...")) {
		return nil, false
	}
	if len(line) > 3 && line[3] != ' ' && line[3] != '\t' {
		return nil, false
	}
	return bytes.TrimSpace(line[3:]), true
}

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
	for above, start := src.LinesAbove, 0; decoder.More(); {
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			return []Source{src} // Read will say what is wrong, or find it to be YAML.
		}
		end := int(decoder.InputOffset())
		above += bytes.Count(src.Data[start:end-len(value)], []byte("\n"))
		start = end - len(value)
		parts = append(parts, Source{Name: src.Name, Data: append(value, '\n'), LinesAbove: above})
	}
	return parts
}
