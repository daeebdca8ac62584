package manifest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"helm-sandbox/internal/core/document"
)

// JSON returns a value as compact JSON that leaves <, > and & alone.
func JSON(value any) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		panic(fmt.Sprintf("%T is not plain data: %v", value, err))
	}
	return bytes.TrimSuffix(b.Bytes(), []byte("\n"))
}

// YAML returns an object in kubectl's layout. The libraries take longer over this than all the rest
// of a render, and write some text (a leading space before a line break, "<<") in forms that do not
// read back.
func YAML(o Object) []byte {
	if len(o) == 0 {
		return []byte("{}\n")
	}
	return appendMap(make([]byte, 0, 2048), o, 0, false)
}

func appendMap(b []byte, o Object, indent int, inline bool) []byte {
	for i, key := range Keys(o) {
		if i > 0 || !inline {
			b = appendIndent(b, indent)
		}
		// YAML looks only 1024 characters ahead for a key's colon; an escape takes up to 10.
		if len(key) > 100 {
			b = appendIndent(append(appendText(append(b, "? "...), key), '\n'), indent)
		} else {
			b = appendText(b, key)
		}
		b = append(b, ':')
		if child, ok := o[key].(Object); ok && len(child) > 0 {
			b = appendMap(append(b, '\n'), child, indent+2, false)
		} else if list, ok := o[key].([]any); ok && len(list) > 0 {
			b = appendList(append(b, '\n'), list, indent, false)
		} else {
			b = appendScalar(append(b, ' '), o[key], indent+2)
		}
	}
	return b
}

func appendList(b []byte, list []any, indent int, inline bool) []byte {
	for i, item := range list {
		if i > 0 || !inline {
			b = appendIndent(b, indent)
		}
		b = append(b, "- "...)
		if child, ok := item.(Object); ok && len(child) > 0 {
			b = appendMap(b, child, indent+2, true)
		} else if inner, ok := item.([]any); ok && len(inner) > 0 {
			b = appendList(b, inner, indent+2, true)
		} else {
			b = appendScalar(b, item, indent+2)
		}
	}
	return b
}

func appendIndent(b []byte, indent int) []byte {
	for range indent {
		b = append(b, ' ')
	}
	return b
}

func appendScalar(b []byte, value any, indent int) []byte {
	switch v := value.(type) {
	case string:
		if !fitsBlock(v) {
			return append(appendText(b, v), '\n')
		}
		b = append(b, "|\n"...)
		for line := range strings.Lines(v) {
			if line != "\n" {
				b = appendIndent(b, indent)
			}
			b = append(b, line...)
		}
		return b
	case int64:
		return append(strconv.AppendInt(b, v, 10), '\n')
	}
	return append(append(b, JSON(value)...), '\n')
}

func fitsBlock(text string) bool {
	return len(text) > 1 && text[0] > ' ' && strings.HasSuffix(text, "\n") && text[len(text)-2] > ' ' &&
		!strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) })
}

func appendText(b []byte, text string) []byte {
	switch {
	case isBare(text):
		return append(b, text...)
	case strings.Contains(text, `"`) && !strings.ContainsFunc(text, func(r rune) bool { return r == '\'' || !unicode.IsPrint(r) }):
		return append(append(append(b, '\''), text...), '\'')
	}
	return strconv.AppendQuote(b, text) // Go's escapes are a subset of YAML's.
}

// isBare reports whether every YAML reader takes the unquoted text for itself.
func isBare(text string) bool {
	if text == "" || strings.HasSuffix(text, ":") || strings.ContainsFunc(text, func(r rune) bool {
		return !isLabelRune(r) && r != '/' && r != ':' && r != '@'
	}) {
		return false
	}
	if first := rune(text[0]); unicode.IsDigit(first) {
		// Dates, times and numbers hold none of these letters.
		return strings.ContainsAny(text, "mMGKki") || len(text) == 32 && !strings.ContainsAny(text, "xo:-") && strings.ContainsAny(text, "acdf")
	} else if !unicode.IsLetter(first) && first != '/' {
		return false
	}
	_, isText := document.Plain(text).(string)
	return isText
}
