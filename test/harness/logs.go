package harness

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/go-logr/logr"
)

// Logs captures a server's log. It is safe for concurrent use.
type Logs struct {
	mu   sync.Mutex
	text strings.Builder
}

// LogLine is one line of the audit log.
type LogLine struct {
	Action   string   `json:"msg"`
	User     string   `json:"user"`
	Team     string   `json:"team"`
	Object   string   `json:"object"`
	Template string   `json:"template"`
	Result   string   `json:"result"`
	Detail   string   `json:"detail"`
	Reason   string   `json:"reason"`
	Rules    []string `json:"rules"`
}

// Logger returns a logger that writes JSON here, at every level.
func (l *Logs) Logger() logr.Logger {
	return logr.FromSlogHandler(slog.NewJSONHandler(l, &slog.HandlerOptions{Level: slog.LevelDebug}))
}

func (l *Logs) Write(p []byte) (int, error) {
	if os.Getenv("TEST_LOG") != "" {
		_, _ = os.Stderr.Write(p)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Logs) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Lines returns the lines of an action that hold some text anywhere, oldest first.
func (l *Logs) Lines(action, text string) []LogLine {
	var found []LogLine
	for raw := range strings.Lines(l.String()) {
		var line LogLine
		if strings.Contains(raw, text) && json.Unmarshal([]byte(raw), &line) == nil && line.Action == action {
			found = append(found, line)
		}
	}
	return found
}

// Await waits until Lines has one, and returns the latest.
func (l *Logs) Await(t testing.TB, action, text string) LogLine {
	t.Helper()
	var found []LogLine
	Eventually(t, func() error {
		found = l.Lines(action, text)
		if len(found) == 0 {
			return fmt.Errorf("no line %q holds %q in the log:\n%s", action, text, l)
		}
		return nil
	})
	return found[len(found)-1]
}
