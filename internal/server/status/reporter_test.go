package status

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

type usage = map[string]apis.TemplateUsage

func at(seconds int) time.Time { return time.Unix(int64(seconds), 0) }

func newLeader(inherited usage) *Reporter {
	reporter := NewReporter(nil, "config")
	reporter.usage = newUsageCounter(inherited)
	return reporter
}

func takeSignal(r *Reporter) bool {
	select {
	case <-r.changed:
		return true
	default:
		return false
	}
}

func TestTheReportListsWhatIsCurrentInOrder(t *testing.T) {
	reporter := newLeader(nil)
	for _, key := range []string{"c", "a", "b"} {
		reporter.SetPool(apis.PoolStatus{Key: key, Wanted: 1})
	}
	reporter.RemovePool("b")
	reporter.SetProblem(types.NamespacedName{Namespace: "y", Name: "a"}, "third")
	reporter.SetProblem(types.NamespacedName{Namespace: "x", Name: "c"}, "second")
	reporter.SetProblem(types.NamespacedName{Namespace: "x", Name: "b"}, "first")
	reporter.SetProblem(types.NamespacedName{Namespace: "x", Name: "solved"}, "passing")
	reporter.SetProblem(types.NamespacedName{Namespace: "x", Name: "solved"}, "")
	reporter.CountStart("python", at(5), false)
	reporter.buildReport() // A start must count once, however many reports follow.

	want := apis.Report{
		Pools: []apis.PoolStatus{{Key: "a", Wanted: 1}, {Key: "c", Wanted: 1}},
		Sandboxes: []apis.SandboxStatus{
			{Namespace: "x", Name: "b", Problem: "first"},
			{Namespace: "x", Name: "c", Problem: "second"},
			{Namespace: "y", Name: "a", Problem: "third"},
		},
		Usage: usage{"python": {Count: 1, Last: at(5)}},
	}
	if diff := cmp.Diff(want, reporter.buildReport()); diff != "" {
		t.Error(diff)
	}
}

func TestOnlyAChangeWakesThePublisher(t *testing.T) {
	reporter := newLeader(nil)
	previous := ""
	for _, step := range []struct {
		problem string
		wakes   bool
	}{{"a", true}, {"a", false}, {"b", true}, {"", true}, {"", false}} {
		got := reporter.SetProblem(types.NamespacedName{Name: "box"}, step.problem)
		if woke := takeSignal(reporter); got != previous || woke != step.wakes {
			t.Errorf("a sandbox from %q to %q: returned %q, woke %t", previous, step.problem, got, woke)
		}
		got = reporter.SetPool(apis.PoolStatus{Key: "pool", Problem: step.problem}).Problem
		if woke := takeSignal(reporter); got != previous || woke != step.wakes {
			t.Errorf("a pool from %q to %q: returned %q, woke %t", previous, step.problem, got, woke)
		}
		previous = step.problem
	}
}

func TestTheReportListsAtMostFiftySandboxes(t *testing.T) {
	reporter := newLeader(nil)
	for i := range 51 {
		reporter.SetProblem(types.NamespacedName{Name: fmt.Sprintf("%02d", i)}, "stuck")
	}
	listed := reporter.buildReport().Sandboxes
	if len(listed) != 50 || listed[49].Name != "49" {
		t.Errorf("got %v", listed)
	}
}

func TestANewLeaderCountsOnlyWhatThePreviousOneMissed(t *testing.T) {
	for name, c := range map[string]struct {
		starts []sandboxStart
		want   apis.TemplateUsage
	}{
		"a new start":         {[]sandboxStart{{"t", at(20), false}}, apis.TemplateUsage{Count: 4, Last: at(20)}},
		"a slow new start":    {[]sandboxStart{{"t", at(5), false}}, apis.TemplateUsage{Count: 4, Last: at(10)}},
		"one already counted": {[]sandboxStart{{"t", at(10), true}}, apis.TemplateUsage{Count: 3, Last: at(10)}},
		"two missed, the later first": {
			[]sandboxStart{{"t", at(12), true}, {"t", at(11), true}}, apis.TemplateUsage{Count: 5, Last: at(12)},
		},
	} {
		counter := newUsageCounter(usage{"t": {Count: 3, Last: at(10)}})
		counter.add(c.starts)
		if diff := cmp.Diff(usage{"t": c.want}, counter.current); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
	}
}

func TestTheTemplateThatWasUsedLongestAgoIsDropped(t *testing.T) {
	reporter := newLeader(nil)
	for i := range 4001 {
		reporter.CountStart(fmt.Sprint(i), at(i), false)
	}
	counted := reporter.buildReport().Usage
	if _, kept := counted["0"]; kept || len(counted) != 4000 {
		t.Errorf("%d templates are counted; the oldest is kept: %t", len(counted), kept)
	}
}

func TestAStartAndItsRefillWakeThePublisherOnce(t *testing.T) {
	reporter := newLeader(nil)
	reporter.SetPool(apis.PoolStatus{Key: "pool", Wanted: 2, Ready: 2})
	takeSignal(reporter)
	reporter.CountStart("web", time.Now(), false)
	reporter.SetPool(apis.PoolStatus{Key: "pool", Wanted: 2, Ready: 1, Starting: 1})
	if takeSignal(reporter) || len(reporter.drifted) == 0 {
		t.Error("a start is published at once, or never")
	}
	if reporter.SetPool(apis.PoolStatus{Key: "pool", Wanted: 2, Ready: 2}); !takeSignal(reporter) {
		t.Error("a full pool is not published at once")
	}
}
