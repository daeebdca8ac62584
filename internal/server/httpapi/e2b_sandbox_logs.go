package httpapi

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/sandboxes"
)

const (
	maxSandboxLogPageSize = 1000
	// A container's log is plain text, so all of its lines have one level and one logger.
	sandboxLogLevel  = "info"
	sandboxLogLogger = "sandbox"
)

// sandboxLogsReply has each line in two forms.
type sandboxLogsReply struct {
	Logs       []sandboxLogLine  `json:"logs"`
	LogEntries []sandboxLogEntry `json:"logEntries"`
}

type sandboxLogPageReply struct {
	Logs []sandboxLogEntry `json:"logs"`
}

type sandboxLogLine struct {
	Timestamp time.Time `json:"timestamp"`
	// Line is a sandboxLogRecord in JSON. E2B's CLI fails on anything else.
	Line string `json:"line"`
}

type sandboxLogRecord struct {
	Level   string `json:"level"`
	Logger  string `json:"logger"`
	Message string `json:"message"`
}

type sandboxLogEntry struct {
	Timestamp time.Time        `json:"timestamp"`
	Level     string           `json:"level"`
	Message   string           `json:"message"`
	Fields    sandboxLogFields `json:"fields"`
}

type sandboxLogFields struct {
	Logger string `json:"logger"`
}

func newSandboxLogLine(line sandboxes.LogLine) sandboxLogLine {
	record := sandboxLogRecord{Level: sandboxLogLevel, Logger: sandboxLogLogger, Message: line.Text}
	return sandboxLogLine{Timestamp: line.Time, Line: string(manifest.JSON(record))}
}

func newSandboxLogEntry(line sandboxes.LogLine) sandboxLogEntry {
	return sandboxLogEntry{
		Timestamp: line.Time,
		Level:     sandboxLogLevel,
		Message:   line.Text,
		Fields:    sandboxLogFields{Logger: sandboxLogLogger},
	}
}

// getSandboxLogs is the first version of the route, which E2B's CLI calls.
func (s *Server) getSandboxLogs(c *call) error {
	query, err := parseSandboxLogQuery(c.URL.Query(), "start")
	if err != nil {
		return err
	}
	lines, err := s.readSandboxLog(c, query)
	// The CLI follows a log until the sandbox ends, and would report a 404 at that point as a failure.
	hasEnded := errors.Is(err, sandboxes.ErrNotFound) && !query.Cursor.IsZero()
	if err != nil && !hasEnded {
		return err
	}
	return reply(c, http.StatusOK, sandboxLogsReply{
		Logs:       mapSlice(lines, newSandboxLogLine),
		LogEntries: mapSlice(lines, newSandboxLogEntry),
	})
}

func (s *Server) getSandboxLogPage(c *call) error {
	query, err := parseSandboxLogQuery(c.URL.Query(), "cursor")
	if err != nil {
		return err
	}
	lines, err := s.readSandboxLog(c, query)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, sandboxLogPageReply{Logs: mapSlice(lines, newSandboxLogEntry)})
}

// maxOpenLogReads is for each team. Every read passes through the API server, which all teams share.
const maxOpenLogReads = 8

func (s *Server) readSandboxLog(c *call, query sandboxes.LogQuery) ([]sandboxes.LogLine, error) {
	release, err := s.logSlots.take(c, maxOpenLogReads, "reads of logs")
	if err != nil {
		return nil, err
	}
	defer release()
	found, err := s.findSandbox(c)
	if err != nil {
		return nil, err
	}
	return s.Sandboxes.Log(c.Context(), found, query)
}

// parseSandboxLogQuery reads the query of either version of the route. They give the cursor different names.
func parseSandboxLogQuery(values url.Values, cursorName string) (sandboxes.LogQuery, error) {
	cursor, err := unixTime(values, cursorName, time.Millisecond)
	if err != nil {
		return sandboxes.LogQuery{}, err
	}
	limit, err := wholeNumber(values, "limit", maxSandboxLogPageSize)
	if err != nil {
		return sandboxes.LogQuery{}, err
	}
	backward, err := isBackward(values)
	if err != nil {
		return sandboxes.LogQuery{}, err
	}
	levels, err := wantedLevels(values)
	if err != nil {
		return sandboxes.LogQuery{}, err
	}
	if !slices.Contains(levels, sandboxLogLevel) {
		limit = 0
	}
	return sandboxes.LogQuery{
		Cursor:   cursor,
		Backward: backward,
		Search:   values.Get("search"),
		Limit:    min(limit, maxSandboxLogPageSize),
	}, nil
}
