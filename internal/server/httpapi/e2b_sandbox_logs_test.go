package httpapi

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/core/manifest"
	"helm-sandbox/internal/server/sandboxes"
)

func TestTheQueryOfASandboxsLogIsRead(t *testing.T) {
	for query, want := range map[string]sandboxes.LogQuery{
		"":                                      {Limit: 1000},
		"limit=5000&level=info":                 {Limit: 1000},
		"level=warn":                            {Limit: 0},
		"cursor=1500&limit=2":                   {Limit: 2, Cursor: time.UnixMilli(1500)},
		"cursor=9223372036854775807":            {Limit: 1000, Cursor: time.UnixMilli(math.MaxInt64 / 1_000_000)},
		"direction=backward&search=a+b&cursor=": {Limit: 1000, Backward: true, Search: "a b"},
	} {
		got, err := parseSandboxLogQuery(parseQuery(t, query), "cursor")
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v, -want +got:\n%s", query, err, diff)
		}
	}
}

func TestABadLogQueryNamesItsParameter(t *testing.T) {
	for _, name := range []string{"start", "limit", "direction", "level"} {
		_, err := parseSandboxLogQuery(parseQuery(t, name+"=x"), "start")
		if statusOf(err) != 400 || !strings.HasPrefix(err.Error(), name+" must be") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestALineOfALogStaysTextInBothForms(t *testing.T) {
	line := sandboxes.LogLine{Time: time.UnixMilli(1500).UTC(), Text: `{"level": 1}`}
	const wantLine = `{"level":"info","logger":"sandbox","message":"{\"level\": 1}"}`
	if got := newSandboxLogLine(line); got.Line != wantLine || !got.Timestamp.Equal(line.Time) {
		t.Errorf("got %+v", got)
	}
	const wantEntry = `{"timestamp":"1970-01-01T00:00:01.5Z","level":"info","message":"{\"level\": 1}",` +
		`"fields":{"logger":"sandbox"}}`
	if got := string(manifest.JSON(newSandboxLogEntry(line))); got != wantEntry {
		t.Errorf("got %s", got)
	}
}
