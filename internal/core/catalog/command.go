package catalog

import (
	"encoding/json"
	"strings"
)

// Command is a command written as one line or as a list.
type Command struct {
	Line string
	List []string
}

// UnmarshalJSON reads either form.
func (c *Command) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, &c.List)
	}
	return json.Unmarshal(data, &c.Line)
}

// MarshalJSON writes the form that was read.
func (c Command) MarshalJSON() ([]byte, error) {
	if c.List != nil {
		return json.Marshal(c.List)
	}
	return json.Marshal(c.Line)
}

// Argv splits a line of the form "command,arg1 arg2" into words.
func (c Command) Argv() []string {
	if c.List != nil {
		return c.List
	}
	program, rest, found := strings.Cut(c.Line, ",")
	program = strings.TrimSpace(program)
	// A comma after the first word belongs to an argument.
	if !found || program == "" || strings.Contains(program, " ") {
		return strings.Fields(c.Line)
	}
	return append([]string{program}, strings.Fields(rest)...)
}

// String returns the command as a shell line.
func (c Command) String() string {
	if c.List == nil {
		return strings.TrimSpace(c.Line)
	}
	words := make([]string, len(c.List))
	for i, word := range c.List {
		words[i] = ShellQuote(word)
	}
	return strings.Join(words, " ")
}

// ShellQuote returns text as one word of a POSIX shell.
func ShellQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
