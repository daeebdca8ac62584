package supervisor

import (
	"context"
	"fmt"
	"time"
)

const (
	// killTimeout bounds the wait for killed processes, which may be stuck in the kernel.
	killTimeout = 10 * time.Second
	// readyTimeout is how long the reply to a restore waits for the restarted commands. The kubelet still shows the
	// pod as ready from before, so the server cannot wait for them itself.
	readyTimeout      = 30 * time.Second
	readyPollInterval = 10 * time.Millisecond
)

// restart ends the workload, calls restore, and starts a new one. After a failure, nothing runs until a later restore
// succeeds. A workload that is held back until the arming stays so.
func (s *supervisor) restart(ctx context.Context, restore func() error) error {
	s.starting.Lock()
	defer s.starting.Unlock()
	previous := s.workload.Load()
	if previous == nil {
		return s.restoreHeldBack(restore)
	}
	killing, cancel := context.WithTimeout(ctx, killTimeout)
	defer cancel()
	if err := previous.retire(killing); err != nil {
		return fmt.Errorf("ending the container's commands: %w", err)
	}
	if err := restore(); err != nil {
		return err
	}
	s.health.owesStartup.Store(true)
	if _, isFrozen := s.reaper.Freezes(); isFrozen {
		go s.startOnceThawed(previous.variables)
		return nil
	}
	s.start(previous.variables)
	s.awaitReady(ctx)
	return nil
}

// restoreHeldBack calls restore, and starts the first workload if that waits for nothing else. The lock must be held.
func (s *supervisor) restoreHeldBack(restore func() error) error {
	err := restore()
	if err == nil && s.setup.startsAtRestore {
		s.start(nil)
	}
	return err
}

// awaitReady gives up in silence, because the files are restored all the same, and the probes go on.
func (s *supervisor) awaitReady(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	for ctx.Err() == nil && s.health.checkReadiness() != nil {
		time.Sleep(readyPollInterval)
	}
}
