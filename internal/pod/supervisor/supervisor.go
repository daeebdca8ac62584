package supervisor

import (
	"context"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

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
	setup  setup
	reaper *reaper.Reaper
	output outputRelay
	// daemon is nil unless the plan asks for it.
	daemon *envd.Daemon
	// finished receives the first reason to exit.
	finished chan outcome

	// starting is locked while the workload is started or replaced.
	starting sync.Mutex
	// workload is nil until the first one has started.
	workload atomic.Pointer[workload]
	// health answers the kubelet's probes.
	health health
	// isStopping keeps a restore from starting a workload during the shutdown.
	isStopping atomic.Bool
}

func newSupervisor(setup setup) *supervisor {
	s := &supervisor{setup: setup, reaper: reaper.ReapAll(), finished: make(chan outcome, 1)}
	s.health = health{plan: setup.plan, reaper: s.reaper, workload: s.workload.Load}
	if setup.isContainer {
		s.reaper.IncludeContainer()
	}
	return s
}

// run starts the daemon, the warm processes and the container's command, and returns when the container should end.
func (s *supervisor) run() outcome {
	signals := make(chan os.Signal, signalBuffer)
	signal.Notify(signals,
		syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2)
	if err := s.begin(); err != nil {
		return failure(err)
	}
	go func() { s.finish(failure(s.health.serve(s.setup.readyAddress))) }()

	for {
		select {
		case result := <-s.finished:
			s.stop(syscall.SIGTERM, failureGracePeriod)
			return result
		case received := <-signals:
			if received == syscall.SIGTERM && s.daemon != nil {
				s.health.isTerminating.Store(true)
				s.daemon.Terminate(context.Background()) // The kubelet ends the wait with the pod's grace period.
			}
			if received == syscall.SIGTERM || received == syscall.SIGINT {
				s.stop(received, shutdownGracePeriod)
				return outcome{code: exitOK}
			}
			s.signalAll(received)
		}
	}
}

// begin starts the daemon, and the workload unless that is held back until the arming.
func (s *supervisor) begin() error {
	s.starting.Lock()
	defer s.starting.Unlock()
	if s.setup.plan.Envd != nil {
		if err := s.startDaemon(); err != nil {
			return err
		}
	}
	if !s.setup.awaitArming {
		s.start(nil)
		return nil
	}
	go func() {
		<-s.daemon.State().Armed()
		s.startOnceThawed(s.daemon.State().Variables())
	}()
	return nil
}

// startOnceThawed starts a workload unless one runs. It waits for as long as the sandbox is frozen.
func (s *supervisor) startOnceThawed(variables map[string]string) {
	s.starting.Lock()
	defer s.starting.Unlock()
	if w := s.workload.Load(); w == nil || w.retired.Load() {
		s.start(variables)
	}
}

// start starts a workload. The lock must be held.
func (s *supervisor) start(variables map[string]string) {
	if s.isStopping.Load() {
		return
	}
	w := &workload{reaper: s.reaper, output: &s.output, variables: variables, onFinish: s.finish}
	if err := w.start(s.setup.plan, s.setup.command); err != nil {
		w.readiness.add("the container")
		s.finish(failure(err))
	}
	s.workload.Store(w)
}

// finish asks run to return. If there are several reasons, the first one counts.
func (s *supervisor) finish(result outcome) {
	select {
	case s.finished <- result:
	default:
	}
}

func (s *supervisor) children() []*reaper.Child {
	if w := s.workload.Load(); w != nil && !w.retired.Load() {
		return w.children
	}
	return nil
}

func (s *supervisor) signalAll(sig os.Signal) {
	number, _ := sig.(syscall.Signal)
	for _, c := range s.children() {
		_ = c.Signal(number) // A child that has become another user may be out of reach.
	}
}

// stop signals the children and waits for them. It kills those that outlast the grace period.
func (s *supervisor) stop(sig os.Signal, gracePeriod time.Duration) {
	s.isStopping.Store(true)
	if s.daemon != nil {
		_ = s.daemon.Close() // What it cannot kill ends with the container.
	}
	s.starting.Lock()
	defer s.starting.Unlock()
	s.signalAll(sig)
	timeout := time.After(gracePeriod)
	for _, c := range s.children() {
		select {
		case <-c.Exited():
		case <-timeout:
			s.signalAll(syscall.SIGKILL)
			return
		}
	}
	s.output.flush()
}
