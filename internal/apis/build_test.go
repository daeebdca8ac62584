package apis_test

import (
	"testing"

	"helm-sandbox/internal/apis"
)

func TestABuildIsDoneWhenItIsReadyOrHasFailed(t *testing.T) {
	for status, want := range map[string]bool{"waiting": false, "building": false, "ready": true, "error": true} {
		build := apis.Build{Status: status}
		if got := build.Done(); got != want {
			t.Errorf("%s: got %t", status, got)
		}
	}
}
