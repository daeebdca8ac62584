package supervisor

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/reaper"
)

// workload is one run of the warm processes and the container's command. A restore ends it, and starts another.
type workload struct {
	reaper    *reaper.Reaper
	output    *outputRelay
	variables map[string]string
	// onFinish is told why the container should end.
	onFinish func(outcome)

	// children are the warm processes and the container's command, but not the commands of probes.
	children  []*reaper.Child
	readiness readiness
	// retired is set before the children are killed on purpose. It also ends their probes.
	retired atomic.Bool
}

func (w *workload) finish(result outcome) {
	if !w.retired.Load() {
		w.onFinish(result)
	}
}

// retire kills the children and all that they have started, without ending the container.
func (w *workload) retire(ctx context.Context) error {
	w.retired.Store(true)
	return w.reaper.KillAll(ctx)
}

func (w *workload) start(plan apis.InitPlan, command []string) error {
	variables := w.variables
	for _, process := range plan.Processes {
		if err := w.startWarmProcess(withVariables(process, variables)); err != nil {
			return fmt.Errorf("starting %s: %w", process.Name, err)
		}
	}
	w.startProbes(apis.Process{Name: "the container", EnvVars: variables, Probes: apis.Probes{Readiness: plan.Readiness}})
	if len(command) == 0 {
		return nil
	}
	if err := w.startCommand(expandReferences(command, variables), variables); err != nil {
		return fmt.Errorf("starting %s: %w", command[0], err)
	}
	return nil
}

// startWarmProcess starts a process that should never exit. Its output goes to the container's log under its name.
func (w *workload) startWarmProcess(process apis.Process) error {
	stdin, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer stdin.Close()
	stdout, err := w.output.pipeTo(os.Stdout, process.Name)
	if err != nil {
		return err
	}
	defer stdout.Close()
	stderr, err := w.output.pipeTo(os.Stderr, process.Name)
	if err != nil {
		return err
	}
	defer stderr.Close()

	started, err := w.reaper.Start(reaper.Command{
		Args:      process.Command,
		Dir:       process.Cwd,
		Variables: process.EnvVars,
		Stdin:     stdin,
		Stdout:    stdout,
		Stderr:    stderr,
	})
	if err != nil {
		return err
	}
	w.children = append(w.children, started)
	w.startProbes(process)
	go func() {
		code := started.ExitCode()
		w.finish(outcome{code: max(code, exitFailure), err: fmt.Errorf("%s ended with code %d", process.Name, code)})
	}()
	return nil
}

// startCommand starts the container's own command, whose exit code becomes the container'w.
func (w *workload) startCommand(command []string, variables map[string]string) error {
	started, err := w.reaper.Start(reaper.Command{
		Args:      command,
		Variables: variables,
		Stdin:     os.Stdin,
		Stdout:    os.Stdout,
		Stderr:    os.Stderr,
	})
	if err != nil {
		return err
	}
	w.children = append(w.children, started)
	go func() {
		code := started.ExitCode()
		w.finish(outcome{code: code})
	}()
	return nil
}

// startProbes probes a process in the background. The container is not ready until that process is.
func (w *workload) startProbes(process apis.Process) {
	p := &prober{
		process:   process,
		reaper:    w.reaper,
		ready:     w.readiness.add(process.Name),
		isRetired: w.retired.Load,
		fail:      func(err error) { w.finish(failure(err)) },
	}
	go p.run()
}
