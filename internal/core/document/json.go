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
// surrogate pairs, and encoding/json keeps no positions. So encoding/json only checks the text, and
// a scanner builds the tree.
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
	const none = -1
	comma := none // The offset of a comma that no value has followed yet.
	for i := 0; i < len(data); i++ {
		c := data[i]
		switch {
		case c == '"':
			i = stringEnd(data, i) - 1
			comma = none
		case c == '/':
			if end := commentEnd(data, i); end > i {
				copy(data[i:end], bytes.Repeat([]byte{' '}, end-i))
				i = end - 1
			}
		case c == ',':
			comma = i
		case (c == ']' || c == '}') && comma != none:
			data[comma] = ' '
			comma = none
		case c > ' ':
			comma = none
		}
	}
	return data
}

// stringEnd returns the offset after the string that opens at start.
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

// commentEnd returns the offset after the comment that opens at start, or start if there is none.
func commentEnd(data []byte, start int) int {
	rest := data[start:]
	if bytes.HasPrefix(rest, []byte("//")) {
		line, _, _ := bytes.Cut(rest, []byte("\n"))
		return start + len(line)
	}
	if body, ok := bytes.CutPrefix(rest, []byte("/*")); ok {
		if _, after, closed := bytes.Cut(body, []byte("*/")); closed {
			return len(data) - len(after)
		}
	}
	return start
}

// scanner builds the tree of a JSON text.
type scanner struct {
	text string
	// data is the text without its comments and trailing commas.
	data                 []byte
	offset, line, column int
}

func (s *scanner) advance(to int) {
	for ; s.offset < to; s.offset++ {
		c := s.text[s.offset]
		switch {
		case c == '\n':
			s.line++
			s.column = 1
		case utf8.RuneStart(c):
			s.column++
		}
	}
}

// next moves to the next token. The text is valid, so commas and colons can be skipped.
func (s *scanner) next() byte {
	at := s.offset
	for s.data[at] <= ' ' || s.data[at] == ',' || s.data[at] == ':' {
		at++
	}
	s.advance(at)
	return s.data[at]
}

func (s *scanner) value(depth int) (*yaml.Node, *SyntaxError) {
	first := s.next()
	n := &yaml.Node{Kind: yaml.ScalarNode, Line: s.line, Column: s.column}
	switch first {
	case '{':
		n.Kind = yaml.MappingNode
		return s.collection(n, depth)
	case '[':
		n.Kind = yaml.SequenceNode
		return s.collection(n, depth)
	case '"':
		n.Style = yaml.DoubleQuotedStyle
		n.Value = s.quoted()
	default:
		n.Value = s.literal()
	}
	return n, nil
}

// collection reads the items of an array, or the keys and values of an object, into n.
func (s *scanner) collection(n *yaml.Node, depth int) (*yaml.Node, *SyntaxError) {
	if depth > finding.MaxDepth {
		return nil, tooDeep(n)
	}
	s.advance(s.offset + 1)
	for {
		c := s.next()
		if c == '}' || c == ']' {
			s.advance(s.offset + 1)
			return n, nil
		}
		child, err := s.value(depth + 1)
		if err != nil {
			return nil, err
		}
		n.Content = append(n.Content, child)
	}
}

func (s *scanner) quoted() string {
	start := s.offset
	end := stringEnd(s.data, start)
	s.advance(end)
	if text := s.text[start+1 : end-1]; !strings.Contains(text, `\`) {
		return text
	}
	var unescaped string
	_ = json.Unmarshal(s.data[start:end], &unescaped) // The whole text was found valid.
	return unescaped
}

// literal reads a number, true, false or null.
func (s *scanner) literal() string {
	start := s.offset
	end := len(s.data)
	if length := bytes.IndexAny(s.data[start:], ",]} \t\n"); length >= 0 {
		end = start + length
	}
	s.advance(end)
	return s.text[start:end]
}

// explain says where and why the text is not valid JSON.
func (s *scanner) explain() *SyntaxError {
	err := json.Unmarshal(s.data, new(json.RawMessage))
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		s.advance(max(0, int(syntax.Offset)-1))
	}
	at := &yaml.Node{Line: s.line, Column: s.column}
	if isDepthError(err) {
		return tooDeep(at)
	}
	found, _ := utf8.DecodeRuneInString(s.text[s.offset:])
	problem, hint := describeJSONError(err, found)
	return errorAt(at, finding.Errorf(RuleSyntax, "not valid JSON: %s", problem).Hintf("%s", hint))
}

// describeJSONError words an error of encoding/json, given the character at which it stopped.
func describeJSONError(err error, found rune) (problem, hint string) {
	switch {
	case strings.Contains(err.Error(), "escape"): // The library has no typed error for this.
		return err.Error(), `write a backslash as \\`
	case found == '\'' || found == '“' || found == '”':
		return "unexpected " + string(found), `JSON takes straight double quotes: "text"`
	case found >= utf8.RuneSelf:
		return "unexpected character " + finding.Quote(string(found)), "remove it, or put it inside quotes"
	}
	return err.Error(), "look for a missing comma, quote or bracket here or just before"
}
