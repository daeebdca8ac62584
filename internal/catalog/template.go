package catalog

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

// Template is one kind of sandbox. schemas/templates.schema.json describes its fields, and
// sandbox.yaml reads them by their Go names, as .Sandbox.TemplateObj.
type Template struct {
	Name           string            `json:"name"`
	Description    string            `json:"description,omitempty"`
	Image          string            `json:"image,omitempty"`
	Type           string            `json:"type,omitempty"`
	Pattern        string            `json:"pattern,omitempty"`
	Examples       map[string]string `json:"examples,omitempty"`
	Port           int               `json:"port,omitempty"`
	Cmd            string            `json:"cmd,omitempty"`
	Args           []string          `json:"args,omitempty"`
	EnvVars        map[string]string `json:"envVars,omitempty"`
	Metadata       map[string]string `json:"metadata,omitempty"`
	Resources      Resources         `json:"resources,omitzero"`
	NoStartupProbe bool              `json:"noStartupProbe,omitempty"`
	Pool           Pool              `json:"pool,omitzero"`
}

// Dynamic reports whether the template matches IDs by pattern.
func (t *Template) Dynamic() bool { return t.Type == "dynamic" }

// Pool describes a template's idle members.
type Pool struct {
	Size           int       `json:"size,omitempty"`
	MinIdle        int       `json:"minIdle,omitempty"`
	MaxIdle        int       `json:"maxIdle,omitempty"`
	ReadySize      int       `json:"readySize,omitempty"`
	ProbePort      int       `json:"probePort,omitempty"`
	WarmupCmd      Command   `json:"warmupCmd,omitzero"`
	StartupCmd     Command   `json:"startupCmd,omitzero"`
	StartupTimeout string    `json:"startupTimeout,omitempty"`
	PassEnv        bool      `json:"passEnv,omitempty"`
	Resources      Resources `json:"resources,omitzero"`
	Subsets        []Subset  `json:"subsets,omitempty"`
}

// Subset is a further pool of patched members.
type Subset struct {
	Name  string          `json:"name"`
	Size  int             `json:"size,omitempty"`
	Patch json.RawMessage `json:"patch,omitempty"`
}

// Bounds returns the fewest and the most idle members, subsets aside.
func (p Pool) Bounds() (minIdle, maxIdle int) {
	minIdle = max(p.Size, p.MinIdle)
	return minIdle, max(minIdle, p.MaxIdle)
}

// Capacity returns the most idle members, subsets included.
func (p Pool) Capacity() int {
	_, total := p.Bounds()
	for _, subset := range p.Subsets {
		total += subset.Size
	}
	return total
}

// Timeout returns how long a claimed member may take to serve.
func (p Pool) Timeout() time.Duration {
	text := p.StartupTimeout
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
		return timeout
	}
	return 30 * time.Second
}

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
	if program = strings.TrimSpace(program); !found || program == "" || strings.Contains(program, " ") {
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
