package status

import (
	"fmt"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"helm-sandbox/internal/apis"
)

func TestTheReportListsTheLatestLosses(t *testing.T) {
	reporter := newLeader(nil)
	const last = maxListedSandboxes + 5
	name := func(i int) types.NamespacedName { return types.NamespacedName{Name: fmt.Sprint(i)} }
	for i := range last + 1 {
		reporter.SetLoss(name(i), apis.FilesLost{At: at(i), Reason: "evicted"})
	}
	reporter.SetLoss(name(last), apis.FilesLost{})
	listed := reporter.buildReport().FilesLost
	if len(listed) != maxListedSandboxes || listed[0].Name != name(last-1).Name {
		t.Errorf("the report lists %v", listed)
	}

	takeSignal(reporter)
	reporter.SetLoss(name(1), apis.FilesLost{At: at(1), Reason: "evicted"})
	reporter.SetLoss(name(last), apis.FilesLost{})
	if takeSignal(reporter) {
		t.Error("the report is published again, though nothing has changed")
	}
}
