package httpapi

import (
	"net/http/httptest"
	"strings"
	"testing"

	"helm-sandbox/internal/server/auth"
)

func TestATeamUsesUpOnlyItsOwnSlots(t *testing.T) {
	var slots teamSlots
	take := func(team string) (func(), error) {
		return slots.take(&call{writer: httptest.NewRecorder(), caller: auth.Caller{Team: team}}, 1, "reads")
	}
	release, err := take("blue")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := take("blue"); err == nil || !strings.Contains(err.Error(), "already has 1 reads") {
		t.Errorf("a second request gave %v", err)
	}
	if _, err := take("red"); err != nil {
		t.Errorf("another team's request gave %v", err)
	}
	release()
	if _, err := take("blue"); err != nil {
		t.Errorf("a request after the release gave %v", err)
	}
}
