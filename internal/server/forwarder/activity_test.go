package forwarder

import "testing"

func TestTrafficIsReportedWhileItIsOpenAndOnceAfterItHasEnded(t *testing.T) {
	var a activity
	if !a.begin("one") || a.begin("one") || !a.begin("two") {
		t.Fatal("only a pod's first request must start its reports")
	}
	a.end("one")
	if first, second := a.take("one"), a.take("one"); !first || !second {
		t.Error("an open request was not reported")
	}
	a.end("one")
	if !a.take("one") {
		t.Error("the end of the last request was not reported")
	}
	if a.take("one") || len(a.pods) != 1 {
		t.Errorf("a quiet pod is still followed: %v", a.pods)
	}
	if !a.begin("one") {
		t.Error("new traffic did not start the reports again")
	}
}
