package httpapi

import (
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/server/builds"
)

var sampleLog = []builds.Entry{
	{Timestamp: time.UnixMilli(10), Level: "debug", Step: "base", Message: "a"},
	{Timestamp: time.UnixMilli(20), Level: "info", Step: "1", Message: "b"},
	{Timestamp: time.UnixMilli(30), Level: "warn", Step: "2", Message: "c"},
	{Timestamp: time.UnixMilli(40), Level: "error", Step: "2", Message: "d"},
}

func messages(entries []builds.Entry) string {
	return strings.Join(mapSlice(entries, func(entry builds.Entry) string { return entry.Message }), "")
}

func TestABuildsLogIsPaged(t *testing.T) {
	for _, test := range []struct {
		page  func([]builds.Entry, url.Values) ([]builds.Entry, error)
		query string
		// want is the page's messages, or the error.
		want string
	}{
		{logPageAtOffset, "", "abcd"},
		{logPageAtOffset, "logsOffset=1&limit=2", "bc"},
		{logPageAtOffset, "logsOffset=9", ""},
		{logPageAtOffset, "level=info&logsOffset=1", "cd"},
		{logPageAtOffset, "logsOffset=x", `logsOffset must be a whole number of 0 or more, not "x"`},
		{logPageAtOffset, "level=loud", `level must be debug, info, warn or error, not "loud"`},
		{logPageAtCursor, "", "abcd"},
		{logPageAtCursor, "cursor=20&direction=forward", "bcd"},
		{logPageAtCursor, "cursor=30&direction=backward", "cba"},
		{logPageAtCursor, "direction=backward&limit=3", "dcb"},
		{logPageAtCursor, "level=warn", "cd"},
		{logPageAtCursor, "direction=up", `direction must be forward or backward, not "up"`},
		{logPageAtCursor, "cursor=-1", `cursor must be a whole number of 0 or more, not "-1"`},
		{logPageAtCursor, "limit=x", `limit must be a whole number of 0 or more, not "x"`},
	} {
		page, err := test.page(sampleLog, parseQuery(t, test.query))
		got := messages(page)
		if err != nil {
			got = err.Error()
		}
		if got != test.want {
			t.Errorf("%s: got %q, want %q", test.query, got, test.want)
		}
	}
}

func TestAPageOfALogHasAtMost100Entries(t *testing.T) {
	page, err := logPageAtOffset(slices.Repeat(sampleLog, 30), parseQuery(t, "limit=1000"))
	if err != nil || len(page) != 100 {
		t.Errorf("got %d entries, %v", len(page), err)
	}
}

func TestAFailureComesWithTheEndOfItsStepsLog(t *testing.T) {
	for _, test := range []struct {
		step string
		log  []builds.Entry
		want string
	}{
		{"2", sampleLog, "cd"},
		{"", sampleLog, "abcd"},
		{"", slices.Repeat(sampleLog, 30), "cd" + strings.Repeat("abcd", 12)},
	} {
		failure := newBuildFailure(&apis.Build{Status: apis.BuildFailed, Reason: "exit 1", Step: test.step}, test.log)
		if failure.Message != "exit 1" || failure.Step != test.step || messages(failure.LogEntries) != test.want {
			t.Errorf("step %q: got %+v", test.step, failure)
		}
	}
	if failure := newBuildFailure(&apis.Build{Status: apis.BuildRunning}, sampleLog); failure != nil {
		t.Errorf("a running build has the failure %+v", failure)
	}
}
