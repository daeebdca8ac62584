package imagebuild

import (
	"strings"
	"testing"
)

// ran returns the shell commands that a whole build has run.
func (p *pod) ran(t *testing.T, wantCode int) string {
	t.Helper()
	var commands []string
	for _, command := range p.runSteps(t).commands {
		_, line, _ := strings.Cut(command, " -c ")
		commands = append(commands, line)
	}
	p.runContainer(t, "push", wantCode)
	return strings.Join(commands, " ")
}

func TestARebuildRunsOnlyFromTheFirstChange(t *testing.T) {
	first := builtPod(t, step("RUN", "a"), step("ENV", "A", "1"), step("RUN", "b"), step("RUN", "c"))
	first.runContainer(t, "push", 0)
	for _, tc := range []struct {
		name, want string
		change     func(*pod)
	}{
		{"nothing", "", func(*pod) {}},
		{"last-step", "d", func(p *pod) { p.plan.Steps[3] = step("RUN", "d") }},
		{"variable", "b c", func(p *pod) { p.plan.Steps[1] = step("ENV", "A", "2") }},
		{"forced", "b c", func(p *pod) { p.plan.Steps[2].Force = true }},
		{"team", "a b c", func(p *pod) { p.plan.Cache += "-of-another" }},
		{"base", "a b c", func(p *pod) { p.publishBase(t) }},
	} {
		p := first.again(t, tc.name)
		tc.change(p)
		if got := p.ran(t, 0); got != tc.want {
			t.Errorf("after a change of %s, these ran: %q", tc.name, got)
		}
		made, err := readJSON[progress](p.paths.progress())
		must(t, err)
		wantEqual(t, made.Settings.Env, []string{"A=" + p.plan.Steps[1].Arg(1)})
	}
}

func TestTheStepsBeforeAFailureAreCached(t *testing.T) {
	failed := builtPod(t, step("RUN", "a"), step("RUN", "false"))
	failed.wantFailure(t, "push", "2", "exit status 1")
	failed.wantPushed(t, false)

	p := failed.again(t, "b2")
	p.plan.Steps[1] = step("RUN", "b")
	wantEqual(t, p.ran(t, 0), "b")
	wantEqual(t, strings.Contains(p.output.String(), "[1/2] CACHED RUN a"), true)
}

func TestWithoutOverlayABuildWorksAndCachesNothing(t *testing.T) {
	p := fetchedPod(t, step("RUN", "a"))
	record(t, p, "").noOverlay = true
	p.runContainer(t, "run", 0)
	p.runContainer(t, "push", 0)
	wantEqual(t, strings.Contains(p.output.String(), "cannot mount an overlay"), true)
	wantEqual(t, p.again(t, "b2").ran(t, 0), "a")
}
