package document

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"helm-sandbox/internal/core/finding"
)

// parseJSON reads JSON with comments and trailing commas. A YAML parser would misread its tabs and
// surrogate pairs, and encoding/json keeps no positions; so that one validates, and a scanner maps.
func parseJSON(text string) (*yaml.Node, *SyntaxError) {
	s := &scanner{text: text, data: blankExtras([]byte(text)), line: 1, column: 1}
	if len(bytes.TrimSpace(s.data)) == 0 {
		return nil, nil
	}
	if !json.Valid(s.data) {
		return nil, s.explain()
	}
	return s.value(1)
}

// blankExtras overwrites comments and trailing commas with spaces, so that offsets stay true.
func blankExtras(data []byte) []byte {
	comma := -1
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			i, comma = stringEnd(data, i)-1, -1
		case c == '/':
			if end := commentEnd(data, i); end > i {
				copy(data[i:end], bytes.Repeat([]byte{' '}, end-i))
				i = end - 1
			}
		case c == ',':
			comma = i
		case (c == ']' || c == '}') && comma >= 0:
			data[comma], comma = ' ', -1
		case c > ' ':
			comma = -1
		}
	}
	return data
}

func stringEnd(data []byte, start int) int {
	for i := start + 1; i < len(data); i++ {
		switch data[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(data)
}

func commentEnd(data []byte, start int) int {
	rest := data[start:]
	if bytes.HasPrefix(rest, []byte("//")) {
		line, _, _ := bytes.Cut(rest, []byte("\n"))
		return start + len(line)
	}
	if bytes.HasPrefix(rest, []byte("/*")) {
		if end := bytes.Index(rest[2:], []byte("*/")); end >= 0 {
			return start + end + 4
		}
	}
	return start
}

type scanner struct {
	text                 string
	data                 []byte
	offset, line, column int
}

func (s *scanner) advance(to int) {
	for ; s.offset < to; s.offset++ {
		if c := s.text[s.offset]; c == '\n' {
			s.line, s.column = s.line+1, 1
		} else if utf8.RuneStart(c) {
			s.column++
		}
	}
}

// next moves to the next token. The text is valid, so commas and colons carry no news.
func (s *scanner) next() byte {
	at := s.offset
	for s.data[at] <= ' ' || s.data[at] == ',' || s.data[at] == ':' {
		at++
	}
	s.advance(at)
	return s.data[at]
}

func (s *scanner) value(depth int) (*yaml.Node, *SyntaxError) {
	c := s.next()
	n := &yaml.Node{Kind: yaml.ScalarNode, Line: s.line, Column: s.column}
	switch c {
	case '{', '[':
		if depth > finding.MaxDepth {
			return nil, tooDeep(n)
		}
		n.Kind = yaml.SequenceNode
		if c == '{' {
			n.Kind = yaml.MappingNode
		}
		s.advance(s.offset + 1)
		for c = s.next(); c != '}' && c != ']'; c = s.next() {
			child, err := s.value(depth + 1)
			if err != nil {
				return nil, err
			}
			n.Content = append(n.Content, child)
		}
		s.advance(s.offset + 1)
	case '"':
		end := stringEnd(s.data, s.offset)
		n.Style, n.Value = yaml.DoubleQuotedStyle, s.text[s.offset+1:end-1]
		if strings.Contains(n.Value, `\`) {
			_ = json.Unmarshal(s.data[s.offset:end], &n.Value) // It is valid.
		}
		s.advance(end)
	default:
		end := len(s.data)
		if length := bytes.IndexAny(s.data[s.offset:], ",]} \t\n"); length >= 0 {
			end = s.offset + length
		}
		n.Value = s.text[s.offset:end]
		s.advance(end)
	}
	return n, nil
}

func (s *scanner) explain() *SyntaxError {
	err := json.Unmarshal(s.data, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		s.advance(max(0, int(syntax.Offset)-1))
	}
	if strings.Contains(err.Error(), "max depth") {
		return tooDeep(&yaml.Node{Line: s.line, Column: s.column})
	}
	message, hint := err.Error(), "look for a missing comma, quote or bracket here or just before"
	switch r, _ := utf8.DecodeRuneInString(s.text[s.offset:]); {
	case strings.Contains(message, "escape"):
		hint = `write a backslash as \\`
	case r == '\'' || r == '“' || r == '”':
		message, hint = "unexpected "+string(r), `JSON takes straight double quotes: "text"`
	case r >= utf8.RuneSelf:
		message, hint = "unexpected character "+finding.Quote(string(r)), "remove it, or put it inside quotes"
	}
	return &SyntaxError{finding.Errorf("syntax", "not valid JSON: %s", message).Hintf("%s", hint), s.line, s.column}
}
