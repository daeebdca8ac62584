// Package supervisor is sandbox-init: it starts a sandbox's warm processes, probes them, and ends when
// one fails, so that Kubernetes restarts the container.
package supervisor

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
)

// Main runs "install DIR" or "run [COMMAND...]", and returns the exit code.
func Main(args []string) int {
	log.SetFlags(0)
	log.SetPrefix("sandbox-init: ")
	var (
		code int
		err  error
	)
	switch {
	case len(args) == 2 && args[0] == "install":
		err = install(args[1])
	case len(args) > 0 && args[0] == "run":
		code, err = run(args[1:])
	default:
		code, err = 2, errors.New("usage: sandbox-init install DIR | run [COMMAND...]")
	}
	if err != nil {
		log.Print(err)
		return max(code, 1)
	}
	return code
}

func install(dir string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	program, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, filepath.Base(apis.InitProgram)), program, 0o755)
}

// ending is why the container ends.
type ending struct {
	code int
	err  error
}

type supervisor struct {
	family
	children []*child
	checks   []*check
	ended    chan ending
}

func run(command []string) (int, error) {
	var plan apis.InitPlan
	if err := json.Unmarshal([]byte(os.Getenv(apis.InitPlanVariable)), &plan); err != nil {
		return 1, fmt.Errorf("reading %s: %w", apis.InitPlanVariable, err)
	}
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2)
	s := &supervisor{ended: make(chan ending, 1)}
	s.reap()
	if err := errors.Join(os.Unsetenv(apis.InitPlanVariable), s.startAll(plan, command)); err != nil {
		s.stop(syscall.SIGTERM, failureGrace)
		return 1, err
	}
	go func() {
		server := &http.Server{Addr: ":" + strconv.Itoa(apis.InitReadyPort), Handler: s, ReadHeaderTimeout: 5 * time.Second}
		s.end(1, server.ListenAndServe())
	}()
	for {
		select {
		case e := <-s.ended:
			s.stop(syscall.SIGTERM, failureGrace)
			return e.code, e.err
		case received := <-signals:
			if received == syscall.SIGTERM || received == syscall.SIGINT {
				s.stop(received, time.Hour) // The kubelet keeps the time.
				return 0, nil
			}
			s.signal(received)
		}
	}
}

// failureGrace is how long the others get to end, after one has failed.
const failureGrace = 3 * time.Second

// end keeps the first reason.
func (s *supervisor) end(code int, err error) {
	select {
	case s.ended <- ending{code, err}:
	default:
	}
}

func (s *supervisor) startAll(plan apis.InitPlan, command []string) error {
	for _, p := range plan.Processes {
		c, err := s.startLogged(p)
		if err != nil {
			return fmt.Errorf("starting %s: %w", p.Name, err)
		}
		s.children = append(s.children, c)
		s.watch(p)
		go func() {
			<-c.done
			s.end(max(c.code, 1), fmt.Errorf("%s ended with code %d", p.Name, c.code))
		}()
	}
	s.watch(apis.Process{Name: "the container", Probes: apis.Probes{Readiness: plan.Readiness}})
	if len(command) == 0 {
		return nil
	}
	c, err := s.start(apis.Process{Command: command}, os.Stdin, os.Stdout, os.Stderr)
	if err != nil {
		return fmt.Errorf("starting %s: %w", command[0], err)
	}
	s.children = append(s.children, c)
	go func() {
		<-c.done
		s.end(c.code, nil)
	}()
	return nil
}

func (s *supervisor) signal(signal os.Signal) {
	for _, c := range s.children {
		c.signal(signal)
	}
}

func (s *supervisor) stop(signal os.Signal, patience time.Duration) {
	s.signal(signal)
	timeout := time.After(patience)
	for _, c := range s.children {
		select {
		case <-c.done:
		case <-timeout:
			s.signal(syscall.SIGKILL)
			return
		}
	}
	s.flush()
}
