package sandboxes

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"helm-sandbox/internal/apis"
)

func TestHowAPauseOrAResumeEnds(t *testing.T) {
	before := apis.Pause{Since: time.Unix(1, 0), Problem: "an old problem"}
	failed := func(phase apis.PausePhase) apis.Pause {
		return apis.Pause{Phase: phase, Since: time.Unix(2, 0), Problem: "a new problem"}
	}
	pause := func(before, now apis.Pause, isAsked bool) (bool, error) {
		return pauseOutcome(before, now, isAsked, false)
	}
	store := func(before, now apis.Pause, isAsked bool) (bool, error) {
		return pauseOutcome(before, now, isAsked, true)
	}
	const waits, succeeds = "false <nil>", "true <nil>"
	for name, c := range map[string]struct {
		judge   outcome
		now     apis.Pause
		isAsked bool
		want    string
	}{
		"a pause has not begun":     {pause, before, true, waits},
		"a pause is frozen":         {pause, apis.Pause{Phase: apis.PhaseFrozen, Saved: true}, true, succeeds},
		"a pause is stored":         {pause, apis.Pause{Phase: apis.PhaseStored}, true, succeeds},
		"files only, frozen":        {store, apis.Pause{Phase: apis.PhaseFrozen, Saved: true}, true, waits},
		"files only, no registry":   {store, apis.Pause{Phase: apis.PhaseFrozen}, true, succeeds},
		"a pause is withdrawn":      {pause, before, false, "opposite"},
		"a failed pause is thawing": {pause, failed(apis.PhaseResuming), false, waits},
		"a pause has failed":        {pause, failed(apis.PhaseRunning), false, "a new problem"},
		"a pause finds it stopped":  {pause, apis.Pause{Phase: apis.PhaseStopped}, true, "stopped"},
		"a resume is under way":     {resumeOutcome, apis.Pause{Phase: apis.PhaseResuming}, false, waits},
		"a resume is done":          {resumeOutcome, apis.Pause{}, false, succeeds},
		"a resume has failed":       {resumeOutcome, failed(apis.PhaseStored), true, "a new problem"},
		"a resume is paused again":  {resumeOutcome, before, true, "opposite"},
		"a resume finds it stopped": {resumeOutcome, apis.Pause{Phase: apis.PhaseStopped}, false, "stopped"},
	} {
		done, err := c.judge(before, c.now, c.isAsked)
		if got := fmt.Sprintf("%t %v", done, err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
