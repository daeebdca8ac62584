package builds

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestALogsEntriesNeverShareACursor(t *testing.T) {
	got := parseLog("2030-01-01T00:00:00.0001Z warn 1 a b\n" +
		"2030-01-01T00:00:00.0002Z stray text here\n" +
		"2030-01-01T00:00:01Z error alone\n")
	start := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	want := []Entry{
		{Timestamp: start, Level: "warn", Step: "1", Message: "a b"},
		{Timestamp: start.Add(time.Millisecond), Level: "info", Message: "stray text here"},
		{Timestamp: start.Add(time.Second), Level: "info", Message: "error alone"},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
