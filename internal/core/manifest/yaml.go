package manifest

import (
	"strconv"
	"strings"
	"unicode"

	"helm-sandbox/internal/core/document"
)

const (
	indentWidth = 2
	// usualYAMLSize is room for a typical sandbox.
	usualYAMLSize = 2048
	// maxSimpleKey is the longest key that needs no "?" before it. YAML looks only 1024 characters ahead
	// for a key's colon, and one character's escape takes up to 10.
	maxSimpleKey = 100
)

// YAML returns an object in kubectl's layout. The libraries take longer over this than all the rest
// of a render, and write some text (a leading space before a line break, "<<") in forms that do not
// read back.
func YAML(o Object) []byte {
	if len(o) == 0 {
		return []byte("{}\n")
	}
	return appendMap(make([]byte, 0, usualYAMLSize), o, 0, false)
}

// appendMap writes a map that is not empty. If inline is set, its first key continues the current line.
func appendMap(b []byte, o Object, indent int, inline bool) []byte {
	for i, key := range Keys(o) {
		if i > 0 || !inline {
			b = appendIndent(b, indent)
		}
		b = appendKey(b, key, indent)
		child, _ := o[key].(Object)
		list, _ := o[key].([]any)
		switch {
		case len(child) > 0:
			b = append(b, '\n')
			b = appendMap(b, child, indent+indentWidth, false)
		case len(list) > 0:
			b = append(b, '\n')
			b = appendList(b, list, indent, false)
		default:
			b = append(b, ' ')
			b = appendScalar(b, o[key], indent+indentWidth)
		}
	}
	return b
}

func appendKey(b []byte, key string, indent int) []byte {
	if len(key) <= maxSimpleKey {
		b = appendText(b, key)
		return append(b, ':')
	}
	b = append(b, "? "...)
	b = appendText(b, key)
	b = append(b, '\n')
	b = appendIndent(b, indent)
	return append(b, ':')
}

// appendList is appendMap for a list.
func appendList(b []byte, list []any, indent int, inline bool) []byte {
	for i, item := range list {
		if i > 0 || !inline {
			b = appendIndent(b, indent)
		}
		b = append(b, "- "...)
		child, _ := item.(Object)
		inner, _ := item.([]any)
		switch {
		case len(child) > 0:
			b = appendMap(b, child, indent+indentWidth, true)
		case len(inner) > 0:
			b = appendList(b, inner, indent+indentWidth, true)
		default:
			b = appendScalar(b, item, indent+indentWidth)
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

// appendScalar writes a scalar, an empty map or an empty list, and ends the line.
func appendScalar(b []byte, value any, indent int) []byte {
	switch v := value.(type) {
	case string:
		if fitsBlock(v) {
			return appendBlock(b, v, indent)
		}
		b = appendText(b, v)
	case int64:
		b = strconv.AppendInt(b, v, 10)
	default:
		b = append(b, JSON(value)...)
	}
	return append(b, '\n')
}

func appendBlock(b []byte, text string, indent int) []byte {
	b = append(b, "|\n"...)
	for line := range strings.Lines(text) {
		if line != "\n" {
			b = appendIndent(b, indent)
		}
		b = append(b, line...)
	}
	return b
}

// fitsBlock reports whether text reads back from a plain "|" block. It must be printable lines that end in
// one line break, with no white space at either end.
func fitsBlock(text string) bool {
	body, endsLine := strings.CutSuffix(text, "\n")
	if !endsLine || body == "" {
		return false
	}
	if body[0] <= ' ' || body[len(body)-1] <= ' ' {
		return false
	}
	return !strings.ContainsFunc(body, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) })
}

func appendText(b []byte, text string) []byte {
	if isBare(text) {
		return append(b, text...)
	}
	// Single quotes spare JSON inside a string a backslash before each of its quotes.
	if strings.Contains(text, `"`) && fitsSingleQuotes(text) {
		b = append(b, '\'')
		b = append(b, text...)
		return append(b, '\'')
	}
	return strconv.AppendQuote(b, text) // Go's escapes are a subset of YAML's.
}

func fitsSingleQuotes(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r == '\'' || !unicode.IsPrint(r) })
}

// isBare reports whether every YAML reader takes the unquoted text for itself.
func isBare(text string) bool {
	if text == "" || strings.HasSuffix(text, ":") || strings.ContainsFunc(text, requiresQuotes) {
		return false
	}
	first := rune(text[0])
	if unicode.IsDigit(first) {
		// Dates, times and numbers hold none of the letters of a quantity's unit.
		return strings.ContainsAny(text, "mMGKki") || looksLikeID(text)
	}
	if !unicode.IsLetter(first) && first != '/' {
		return false
	}
	_, isText := document.Plain(text).(string)
	return isText
}

func requiresQuotes(r rune) bool { return !isLabelRune(r) && r != '/' && r != ':' && r != '@' }

// looksLikeID recognises a sandbox's hexadecimal ID, unless it could be a number such as 0b1, 0x1 or 1e3.
func looksLikeID(text string) bool {
	const idLength = 32
	return len(text) == idLength && !strings.ContainsAny(text, "xo:-") && strings.ContainsAny(text, "acdf")
}
