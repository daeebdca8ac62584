package trial

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"os/exec"
	"runtime"
	"strconv"
	"strings"

	"helm-sandbox/internal/core/finding"
)

// ownProgram names this process's program, even if its file has been replaced.
const ownProgram = "/proc/self/exe"

// runChild returns what a child process finds in a configuration, or why it gave no answer.
func runChild(ctx context.Context, trial request) finding.List {
	var input bytes.Buffer
	if err := gob.NewEncoder(&input).Encode(trial); err != nil {
		return failed(err.Error())
	}
	limited, cancel := context.WithTimeout(ctx, trial.Timeout)
	defer cancel()
	child := exec.CommandContext(limited, ownProgram)
	child.Stdin = &input
	child.Env = []string{
		childVariable + "=1",
		// Templates are linted in parallel, so the child needs as many threads as the server to need as much memory.
		"GOMAXPROCS=" + strconv.Itoa(runtime.GOMAXPROCS(0)),
		"GOTRACEBACK=none",
		// A build with cgo would otherwise reserve 64 MiB for each thread.
		"MALLOC_ARENA_MAX=1",
	}
	output, err := child.Output()
	switch {
	case ctx.Err() != nil:
		return finding.Abandoned().List()
	case err != nil && limited.Err() != nil:
		return tooSlow(trial)
	case err != nil:
		return explainDeath(trial, err)
	}
	var answer reply
	if err := gob.NewDecoder(bytes.NewReader(output)).Decode(&answer); err != nil {
		return failed(err.Error())
	}
	return answer.Findings
}

func explainDeath(trial request, err error) finding.List {
	exit, hasRun := errors.AsType[*exec.ExitError](err)
	if !hasRun {
		return failed(err.Error())
	}
	said := string(exit.Stderr)
	// Go's runtime words it in both ways. A child that ends by a signal and says nothing met the kernel's OOM killer.
	isOutOfMemory := strings.Contains(said, "out of memory") || strings.Contains(said, "cannot allocate memory")
	if isOutOfMemory || (!exit.Exited() && said == "") {
		const message = "checking the configuration takes more memory than the limit of %s"
		const hint = "look for a rule or a template that builds a huge value, or raise the chart's %s"
		return finding.Errorf(finding.RuleLimit, message, finding.FormatSize(int(trial.Memory))).
			Hintf(hint, "resources.limits.memory").
			List()
	}
	firstLine, _, _ := strings.Cut(said, "\n")
	return failed(err.Error() + ": " + finding.Quote(firstLine))
}

func tooSlow(trial request) finding.List {
	const message = "checking the configuration takes longer than the limit of %s"
	return finding.Errorf(finding.RuleLimit, message, trial.Timeout).
		Hintf("look for a rule or a template that does much work for every entry").
		List()
}

func failed(cause string) finding.List {
	return finding.Errorf(finding.RuleLimit, "the process that checks the configuration failed: %s", cause).
		Hintf("try again; if it fails again, run 'helm sandbox lint' on the files").
		List()
}
