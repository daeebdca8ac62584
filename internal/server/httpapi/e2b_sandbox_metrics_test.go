package httpapi

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/manifest"
)

func TestAnIntervalIncludesThePresentWithSomeSlack(t *testing.T) {
	now := time.Unix(1000, 0)
	for query, want := range map[string]string{
		"":                          "true",
		"start=0&end=2000":          "true",
		"start=1005":                "true",
		"start=1006":                "false",
		"end=995":                   "true",
		"end=994":                   "false",
		"end=0":                     "false",
		"end=9223372036854775807":   "true",
		"start=9223372036854775807": "false",
		"start=2&end=1":             "start must not be after end",
		"start=now":                 `start must be a whole number of 0 or more, not "now"`,
		"end=-1":                    `end must be a whole number of 0 or more, not "-1"`,
	} {
		included, err := intervalIncludes(parseQuery(t, query), now)
		got := fmt.Sprint(included)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", query, got, want)
		}
	}
}

func TestADaemonsMetricsGetE2BsNamesAndTheServersTime(t *testing.T) {
	const fromDaemon = `{"ts": 9, "cpu_count": 1, "cpu_used_pct": 2.5, "mem_used": 3, "mem_total": 4, "mem_cache": 5,
		"disk_used": 6, "disk_total": 7}`
	var metrics apis.EnvdMetrics
	if err := json.Unmarshal([]byte(fromDaemon), &metrics); err != nil {
		t.Fatal(err)
	}
	const want = `{"timestamp":"1970-01-01T00:01:00Z","timestampUnix":60,"cpuCount":1,"cpuUsedPct":2.5,` +
		`"memUsed":3,"memTotal":4,"memCache":5,"diskUsed":6,"diskTotal":7}`
	if got := string(manifest.JSON(newSandboxMetric(metrics, time.UnixMilli(60_700)))); got != want {
		t.Errorf("got %s", got)
	}
}
