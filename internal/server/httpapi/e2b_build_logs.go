package httpapi

import (
	"net/http"
	"net/url"
	"slices"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/builds"
	"helm-sandbox/internal/server/templates"
)

const (
	maxLogPageSize = 100
	// maxFailureEntries is how much of a failed step's log comes with the reason.
	maxFailureEntries = 50
)

type buildStatusReply struct {
	BuildID    string         `json:"buildID"`
	LogEntries []builds.Entry `json:"logEntries"`
	// Logs are the messages of LogEntries, for older clients.
	Logs       []string      `json:"logs"`
	Reason     *buildFailure `json:"reason,omitempty"`
	Status     string        `json:"status"`
	TemplateID string        `json:"templateID"`
}

type buildFailure struct {
	Message    string         `json:"message"`
	Step       string         `json:"step,omitempty"`
	LogEntries []builds.Entry `json:"logEntries"`
}

type buildLogsReply struct {
	Logs []builds.Entry `json:"logs"`
}

func (s *Server) getBuildStatus(c *call) error {
	build, log, err := s.findBuildWithLog(c)
	if err != nil {
		return err
	}
	entries, err := logPageAtOffset(log, c.URL.Query())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, buildStatusReply{
		BuildID:    build.ID,
		LogEntries: entries,
		Logs:       mapSlice(entries, func(entry builds.Entry) string { return entry.Message }),
		Reason:     newBuildFailure(build, log),
		Status:     build.Status,
		TemplateID: c.PathValue("id"),
	})
}

func (s *Server) getBuildLogs(c *call) error {
	_, log, err := s.findBuildWithLog(c)
	if err != nil {
		return err
	}
	entries, err := logPageAtCursor(log, c.URL.Query())
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, buildLogsReply{Logs: entries})
}

// findBuildWithLog returns the team's build that the path names, and its whole log.
func (s *Server) findBuildWithLog(c *call) (*apis.Build, []builds.Entry, error) {
	template, err := s.Library.Own(c.Context(), c.caller.Team, c.PathValue("id"))
	if err != nil {
		return nil, nil, err
	}
	build, err := templates.FindBuild(template.Record, c.PathValue("build"))
	if err != nil {
		return nil, nil, err
	}
	log, err := s.Builds.Log(c.Context(), build)
	return build, log, err
}

// newBuildFailure returns nil for a build that has not failed.
func newBuildFailure(build *apis.Build, log []builds.Entry) *buildFailure {
	if build.Status != apis.BuildFailed {
		return nil
	}
	entries := filterLog(log, func(entry builds.Entry) bool {
		return build.Step == "" || entry.Step == build.Step
	})
	return &buildFailure{
		Message:    build.Reason,
		Step:       build.Step,
		LogEntries: entries[max(0, len(entries)-maxFailureEntries):],
	}
}

// logPageAtOffset returns the page that starts a number of entries into a log.
func logPageAtOffset(log []builds.Entry, query url.Values) ([]builds.Entry, error) {
	entries, limit, err := applyLogQuery(log, query)
	if err != nil {
		return nil, err
	}
	offset, err := wholeNumber(query, "logsOffset", 0)
	if err != nil {
		return nil, err
	}
	entries = entries[min(offset, len(entries)):]
	return entries[:min(limit, len(entries))], nil
}

// logPageAtCursor returns the page that starts at a time, in Unix milliseconds, and runs forward or backward.
func logPageAtCursor(log []builds.Entry, query url.Values) ([]builds.Entry, error) {
	entries, limit, err := applyLogQuery(log, query)
	if err != nil {
		return nil, err
	}
	cursor, err := wholeNumber(query, "cursor", 0)
	if err != nil {
		return nil, err
	}
	backward, err := isBackward(query)
	if err != nil {
		return nil, err
	}
	if backward {
		entries = filterLog(entries, func(entry builds.Entry) bool {
			return cursor == 0 || entry.Timestamp.UnixMilli() <= int64(cursor)
		})
		slices.Reverse(entries)
	} else {
		entries = filterLog(entries, func(entry builds.Entry) bool {
			return cursor == 0 || entry.Timestamp.UnixMilli() >= int64(cursor)
		})
	}
	return entries[:min(limit, len(entries))], nil
}

// applyLogQuery returns the entries at the query's level or above, and the size of a page.
func applyLogQuery(log []builds.Entry, query url.Values) (entries []builds.Entry, limit int, err error) {
	limit, err = wholeNumber(query, "limit", maxLogPageSize)
	if err != nil {
		return nil, 0, err
	}
	levels, err := wantedLevels(query)
	if err != nil {
		return nil, 0, err
	}
	entries = filterLog(log, func(entry builds.Entry) bool { return slices.Contains(levels, entry.Level) })
	return entries, min(limit, maxLogPageSize), nil
}

// filterLog returns a new list, which is never nil.
func filterLog(log []builds.Entry, keep func(builds.Entry) bool) []builds.Entry {
	kept := make([]builds.Entry, 0, len(log))
	for _, entry := range log {
		if keep(entry) {
			kept = append(kept, entry)
		}
	}
	return kept
}
