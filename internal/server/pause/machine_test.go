package pause

import (
	"testing"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/sandbox"
)

type edit func(*facts)

func asked(f *facts)       { f.request = apis.PausedAnyDepth }
func filesOnly(f *facts)   { f.request = apis.PausedFilesOnly }
func scaledUp(f *facts)    { f.replicas = 3 }
func gated(f *facts)       { f.isGated = true }
func unconfirmed(f *facts) { f.isUnconfirmed = true }
func shrunk(f *facts)      { f.CPU = "1" }
func unsaved(f *facts)     { f.Saved = false }
func noRegistry(f *facts)  { f.hasRegistry = false }
func restarted(f *facts)   { f.container = "second" }
func fromStored(f *facts)  { f.ResumedFrom = apis.PhaseStored }
func broken(f *facts)      { f.startProblem = "ErrImagePull" }

func starting(f *facts) {
	f.hasStarted = false
	f.isReady = false
}

func noPod(f *facts) {
	starting(f)
	f.hasPod = false
	f.container = ""
}

func noReplicas(f *facts) {
	f.replicas = 0
	f.isGated = true
}

func after(elapsed time.Duration) edit { return func(f *facts) { f.elapsed = elapsed } }

// in returns the facts of a healthy sandbox in a phase, which asks for no pause.
func in(phase apis.PausePhase, edits ...edit) facts {
	f := facts{
		Pause:        apis.Pause{Phase: phase, Container: "first", Saved: true},
		replicas:     1,
		hasPod:       true,
		container:    "first",
		hasStarted:   true,
		isReady:      true,
		hasRegistry:  true,
		keepFrozen:   time.Hour,
		startTimeout: podTimeout,
	}
	for _, apply := range edits {
		apply(&f)
	}
	return f
}

const (
	running  = apis.PhaseRunning
	pausing  = apis.PhasePausing
	frozen   = apis.PhaseFrozen
	stored   = apis.PhaseStored
	resuming = apis.PhaseResuming
	stopped  = apis.PhaseStopped
)

func TestTheNextStep(t *testing.T) {
	for name, c := range map[string]struct {
		facts facts
		step  step
		delay time.Duration
	}{
		"running":                    {in(running), nothing, 0},
		"running, shrunk":            {in(running, shrunk), grow, 0},
		"asked":                      {in(running, asked), begin, 0},
		"asked before it has grown":  {in(running, asked, shrunk), begin, 0},
		"asked with three replicas":  {in(running, asked, scaledUp), refuse, 0},
		"asked during its claim":     {in(running, asked, gated), nothing, 0},
		"asked during its create":    {in(running, asked, unconfirmed), nothing, 0},
		"asked while its pod starts": {in(running, asked, starting), nothing, 0},

		"pausing":                {in(pausing, asked), freeze, 0},
		"pausing, withdrawn":     {in(pausing), wake, 0},
		"pausing, scaled up":     {in(pausing, asked, scaledUp), scaleBack, 0},
		"pausing, no pod":        {in(pausing, asked, noPod, after(time.Second)), nothing, daemonPatience - time.Second},
		"pausing, long no pod":   {in(pausing, asked, noPod, after(daemonPatience)), abort, 0},
		"pausing, a late leader": {in(pausing, asked, after(time.Hour)), freeze, 0},

		"frozen":                         {in(frozen, asked, after(time.Minute)), nothing, 59 * time.Minute},
		"frozen for long enough":         {in(frozen, asked, after(time.Hour)), store, 0},
		"frozen, files only":             {in(frozen, filesOnly), store, 0},
		"frozen, no registry":            {in(frozen, filesOnly, unsaved, noRegistry, after(time.Hour)), nothing, 0},
		"frozen, the registry has gone":  {in(frozen, filesOnly, noRegistry), nothing, 0},
		"frozen before a registry came":  {in(frozen, filesOnly, unsaved), begin, 0},
		"frozen, withdrawn":              {in(frozen), wake, 0},
		"frozen, scaled up":              {in(frozen, asked, scaledUp), scaleBack, 0},
		"frozen, restarted":              {in(frozen, asked, restarted), store, 0},
		"frozen, restarted, withdrawn":   {in(frozen, restarted), store, 0},
		"frozen, evicted":                {in(frozen, asked, noPod), store, 0},
		"frozen, restarted, no registry": {in(frozen, asked, restarted, unsaved, noRegistry), begin, 0},
		"frozen, evicted, unsaved":       {in(frozen, filesOnly, noPod, unsaved), nothing, 0},

		"stored":                        {in(stored, asked, noReplicas, noPod), nothing, 0},
		"stored, scaled up":             {in(stored, asked, gated), scaleBack, 0},
		"stored, its gate opened":       {in(stored, asked, func(f *facts) { f.replicas = 0 }), scaleBack, 0},
		"stored, withdrawn":             {in(stored, noReplicas, noPod), provide, 0},
		"stored, the old pod lingering": {in(stored, noReplicas), nothing, 0},
		"stopped":                       {in(stopped, noReplicas, noPod), nothing, 0},
		"stopped, scaled up":            {in(stopped, gated), scaleBack, 0},

		"thawing":                {in(resuming), thaw, 0},
		"thawing, asked again":   {in(resuming, asked), thaw, 0},
		"restoring, gated":       {in(resuming, fromStored, gated, after(time.Hour)), nothing, 0},
		"restoring, scaled up":   {in(resuming, fromStored, scaledUp), scaleBack, 0},
		"restoring, no pod":      {in(resuming, fromStored, noPod), nothing, podTimeout},
		"restoring, not ready":   {in(resuming, fromStored, starting), restore, podTimeout},
		"restoring, ready":       {in(resuming, fromStored, after(time.Hour)), restore, 0},
		"restoring, broken":      {in(resuming, fromStored, noPod, broken), giveUp, 0},
		"restoring, never ready": {in(resuming, fromStored, starting, after(podTimeout)), giveUp, 0},

		"a phase of a later release": {in("hibernating", asked), nothing, 0},
	} {
		if next, delay := decide(c.facts); next != c.step || delay != c.delay {
			t.Errorf("%s: got %q after %s, want %q after %s", name, next, delay, c.step, c.delay)
		}
	}
}

// This tries every combination of the edits, in each phase in which a pod may hold files that nothing else has.
func TestAPodIsReleasedOnlyWhenItsFilesAreSaved(t *testing.T) {
	edits := []edit{
		asked, filesOnly, scaledUp, gated, unconfirmed, shrunk, unsaved, noRegistry, restarted, broken, starting, noPod,
		after(2 * time.Hour),
	}
	for _, phase := range []apis.PausePhase{running, pausing, frozen, resuming} {
		for chosen := range 1 << len(edits) {
			f := in(phase)
			for i, apply := range edits {
				if chosen&(1<<i) != 0 {
					apply(&f)
				}
			}
			next, _ := decide(f)
			if isSafe := phase == frozen && f.Saved && f.hasRegistry; (next == store || next == giveUp) && !isSafe {
				t.Fatalf("%+v leads to %q", f, next)
			}
		}
	}
}

func TestAPauseDoesNotCountTowardTheTimeout(t *testing.T) {
	created := time.Unix(1000, 0)
	now := created.Add(time.Hour)
	for _, c := range []struct {
		timeout   int
		ran, used time.Duration
	}{
		{60, 20 * time.Second, 20 * time.Second},
		{60, time.Minute, 0},
		{apis.NoTimeout, time.Minute, time.Minute},
	} {
		if used := now.Sub(sandbox.CountsFrom(created, created.Add(c.ran), now, c.timeout)); used != c.used {
			t.Errorf("%+v: %s of the timeout is used", c, used)
		}
	}
}
