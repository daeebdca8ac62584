package supervisor

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/envd"
	"helm-sandbox/internal/pod/reaper"
)

const (
	// failureGracePeriod is how long the other children get to exit after one has failed.
	failureGracePeriod = 3 * time.Second
	// shutdownGracePeriod is long because the kubelet enforces the pod's own grace period.
	shutdownGracePeriod = time.Hour
	// signalBuffer is how many signals may wait to be passed on.
	signalBuffer = 8
)

// supervisor runs the processes of one container.
type supervisor struct {
	reaper    *reaper.Reaper
	output    outputRelay
	readiness readiness
	// daemon is nil unless the plan asks for it.
	daemon *envd.Daemon
	// children are the warm processes and the container's command, but not the commands of probes.
	children []*reaper.Child
	// finished receives the first reason to exit.
	finished chan outcome
}

func newSupervisor() *supervisor {
	return &supervisor{reaper: reaper.ReapAll(), finished: make(chan outcome, 1)}
}

// run starts the daemon, the warm processes and the container's command, and returns when the container should end.
func (s *supervisor) run(setup setup) outcome {
	signals := make(chan os.Signal, signalBuffer)
	signal.Notify(signals,
		syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2)

	if setup.plan.Envd != nil {
		if err := s.startDaemon(setup); err != nil {
			return failure(err)
		}
	}
	var armed <-chan struct{}
	if setup.awaitArming {
		armed = s.daemon.State().Armed()
	} else {
		s.start(setup, nil)
	}

	for {
		select {
		case <-armed:
			armed = nil
			s.start(setup, s.daemon.State().Variables())
		case result := <-s.finished:
			s.stop(syscall.SIGTERM, failureGracePeriod)
			return result
		case received := <-signals:
			if received == syscall.SIGTERM || received == syscall.SIGINT {
				s.stop(received, shutdownGracePeriod)
				return outcome{code: exitOK}
			}
			s.signalAll(received)
		}
	}
}

// start starts the children. Only then does anything answer the readiness probe.
func (s *supervisor) start(setup setup, variables map[string]string) {
	if err := s.startAll(setup.plan, setup.command, variables); err != nil {
		s.finish(failure(err))
		return
	}
	go func() {
		err := s.readiness.serve(setup.readyAddress)
		s.finish(failure(err))
	}()
}

// finish asks run to return. If there are several reasons, the first one counts.
func (s *supervisor) finish(result outcome) {
	select {
	case s.finished <- result:
	default:
	}
}

func (s *supervisor) startAll(plan apis.InitPlan, command []string, variables map[string]string) error {
	for _, process := range plan.Processes {
		if err := s.startWarmProcess(withVariables(process, variables)); err != nil {
			return fmt.Errorf("starting %s: %w", process.Name, err)
		}
	}
	s.startProbes(apis.Process{Name: "the container", EnvVars: variables, Probes: apis.Probes{Readiness: plan.Readiness}})
	if len(command) == 0 {
		return nil
	}
	if err := s.startCommand(expandReferences(command, variables), variables); err != nil {
		return fmt.Errorf("starting %s: %w", command[0], err)
	}
	return nil
}

// startWarmProcess starts a process that should never exit. Its output goes to the container's log under its name.
func (s *supervisor) startWarmProcess(process apis.Process) error {
	stdin, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer stdin.Close()
	stdout, err := s.output.pipeTo(os.Stdout, process.Name)
	if err != nil {
		return err
	}
	defer stdout.Close()
	stderr, err := s.output.pipeTo(os.Stderr, process.Name)
	if err != nil {
		return err
	}
	defer stderr.Close()

	started, err := s.reaper.Start(reaper.Command{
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
	s.children = append(s.children, started)
	s.startProbes(process)
	go func() {
		code := started.ExitCode()
		s.finish(outcome{code: max(code, exitFailure), err: fmt.Errorf("%s ended with code %d", process.Name, code)})
	}()
	return nil
}

// startCommand starts the container's own command, whose exit code becomes the container's.
func (s *supervisor) startCommand(command []string, variables map[string]string) error {
	started, err := s.reaper.Start(reaper.Command{
		Args:      command,
		Variables: variables,
		Stdin:     os.Stdin,
		Stdout:    os.Stdout,
		Stderr:    os.Stderr,
	})
	if err != nil {
		return err
	}
	s.children = append(s.children, started)
	go func() {
		code := started.ExitCode()
		s.finish(outcome{code: code})
	}()
	return nil
}

// startProbes probes a process in the background. The container is not ready until that process is.
func (s *supervisor) startProbes(process apis.Process) {
	p := &prober{
		process: process,
		reaper:  s.reaper,
		ready:   s.readiness.add(process.Name),
		fail:    func(err error) { s.finish(failure(err)) },
	}
	go p.run()
}

func (s *supervisor) signalAll(sig os.Signal) {
	number, _ := sig.(syscall.Signal)
	for _, c := range s.children {
		_ = c.Signal(number) // A child that has become another user may be out of reach.
	}
}

// stop signals the children and waits for them. It kills those that outlast the grace period.
func (s *supervisor) stop(sig os.Signal, gracePeriod time.Duration) {
	if s.daemon != nil {
		_ = s.daemon.Close() // What it cannot kill ends with the container.
	}
	s.signalAll(sig)
	timeout := time.After(gracePeriod)
	for _, c := range s.children {
		select {
		case <-c.Exited():
		case <-timeout:
			s.signalAll(syscall.SIGKILL)
			return
		}
	}
	s.output.flush()
}
