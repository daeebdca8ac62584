package apis_test

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
)

// stored returns a record as a cluster may hold it, with every key set. These files may only gain keys.
func stored(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatal(err)
	}
	return value
}

// keepsEveryKey reads a record as a T and writes it again. A key that was renamed or dropped would be lost.
func keepsEveryKey[T any](name string) func(*testing.T) {
	return func(t *testing.T) {
		record := stored(t, name)
		written, err := json.Marshal(decode[T](t, record))
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(decode[any](t, record), decode[any](t, string(written))); diff != "" {
			t.Error(diff)
		}
	}
}

func TestStoredRecordsKeepTheirKeys(t *testing.T) {
	t.Run("SandboxData", keepsEveryKey[apis.SandboxData]("sandbox-data.json"))
	t.Run("Expansion", keepsEveryKey[apis.Expansion]("expansion.json"))
	t.Run("Prerequisites", keepsEveryKey[apis.Prerequisites]("prerequisites.json"))
	t.Run("Startup", keepsEveryKey[apis.Startup]("startup.json"))
	t.Run("Claim", keepsEveryKey[apis.Claim]("claim.json"))
	t.Run("Report", keepsEveryKey[apis.Report]("report.json"))
	t.Run("TeamTemplate", keepsEveryKey[apis.TeamTemplate]("team-template.json"))
	t.Run("BuildPlan", keepsEveryKey[apis.BuildPlan]("build-plan.json"))
	t.Run("BuildResult", keepsEveryKey[apis.BuildResult]("build-result.json"))
	t.Run("InitPlan", keepsEveryKey[apis.InitPlan]("init-plan.json"))
}

func TestReadReportGivesEmptyListsBeforeTheFirstReport(t *testing.T) {
	got, err := apis.ReadReport(nil)
	if err != nil || got.Pools == nil || got.Sandboxes == nil {
		t.Errorf("got %#v and %v", got, err)
	}
}

func TestReadReportRefusesAnEditedReport(t *testing.T) {
	got, err := apis.ReadReport(map[string]string{"status.json": stored(t, "report.json")})
	if err != nil || len(got.Pools) != 1 {
		t.Errorf("the whole report gives %+v and %v", got, err)
	}
	_, err = apis.ReadReport(map[string]string{"status.json": `{"pools": [`})
	if !errors.Is(err, apis.ErrUnreadableReport) {
		t.Errorf("a cut report gives %v", err)
	}
}

func TestPrerequisitesComeFromTheirAnnotation(t *testing.T) {
	got := apis.PrerequisitesOf(map[string]string{"status.helm-sandbox/needs": stored(t, "prerequisites.json")})
	if got.NetworkKey != "k" {
		t.Errorf("got %+v", got)
	}
	if diff := cmp.Diff(apis.Prerequisites{}, apis.PrerequisitesOf(nil)); diff != "" {
		t.Error(diff)
	}
}

func TestAStartupIsNeededForACommandOrAPort(t *testing.T) {
	for text, want := range map[string]bool{`{"command": "c"}`: true, `{"port": 80}`: true, `{"env": ["A"]}`: false} {
		if got := decode[apis.Startup](t, text).Needed(); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}

func TestTimesAreStoredInUTCToTheNanosecond(t *testing.T) {
	const want = "2026-01-02T03:04:05.000000006Z"
	moment := time.Date(2026, 1, 2, 4, 4, 5, 6, time.FixedZone("", 3600))
	if got := apis.FormatTime(moment); got != want {
		t.Errorf("got %s", got)
	}
	if got, ok := apis.ParseTime(want); !ok || !got.Equal(moment) {
		t.Errorf("it reads back as %v", got)
	}
	if _, ok := apis.ParseTime(""); ok {
		t.Error("empty text is taken for a time")
	}
}
