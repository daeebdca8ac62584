package poolhistory

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"helm-sandbox/internal/apis"
)

func TestAMinuteKeepsItsWorstLevelAndItsStartsForAnHour(t *testing.T) {
	var r Recorder
	first := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	second := first.Add(time.Minute)
	start := func(pool, how string, at time.Time) {
		r.countStart(map[string]string{apis.AnnotationDemand: pool, apis.AnnotationStart: how}, at)
	}
	for i, level := range [][2]int{{2, 2}, {1, 3}, {2, 2}} {
		r.sample([]apis.PoolStatus{{Key: "web", Ready: level[0], Wanted: level[1]}}, first.Add(time.Duration(i)*time.Second))
	}
	start("web", apis.StartWarm, first)
	start("", apis.StartCold, first)
	start("web", apis.StartCold, second)
	want := []Minute{{At: first, Ready: 1, Wanted: 3, Warm: 1}, {At: second, Ready: 1, Wanted: 3, Cold: 1}}
	if diff := cmp.Diff(want, r.Of("web")); diff != "" {
		t.Error(diff)
	}

	r.sample(nil, first.Add(retention))
	if diff := cmp.Diff(want[1:], r.Of("web")); diff != "" {
		t.Error(diff)
	}
	if r.sample(nil, second.Add(retention)); len(r.pools) > 0 {
		t.Errorf("a removed pool is kept: %v", r.pools)
	}
}
