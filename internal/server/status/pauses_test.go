package status

import (
	"fmt"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

func TestTheReportListsTheLatestPauses(t *testing.T) {
	reporter := newLeader(nil)
	const last = maxListedSandboxes + 5
	name := func(i int) types.NamespacedName { return types.NamespacedName{Name: fmt.Sprint(i)} }
	for i := range last + 1 {
		reporter.SetPause(name(i), apis.Pause{Phase: apis.PhaseFrozen, Since: at(i)})
	}
	reporter.SetPause(name(last), apis.Pause{Since: at(last), ResumedFrom: apis.PhaseFrozen})
	reporter.SetPause(name(last-1), apis.Pause{Since: at(last), Problem: "the registry is full"})
	listed := reporter.buildReport().Pauses
	if len(listed) != maxListedSandboxes || listed[0].Problem == "" || listed[1].Name != name(last-2).Name {
		t.Errorf("the report lists %v", listed)
	}

	takeSignal(reporter)
	reporter.SetPause(name(1), apis.Pause{Phase: apis.PhaseFrozen, Since: at(1), Saved: true})
	reporter.SetPause(name(last), apis.Pause{})
	if takeSignal(reporter) {
		t.Error("the report is published again, though nothing has changed")
	}
}
