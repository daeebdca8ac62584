package reaper

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"syscall"
	"time"
)

const (
	// passInterval gives signals the time to arrive.
	passInterval = time.Millisecond
	// patience is how long a freeze waits for a process that is blocked in the kernel, perhaps on one that is stopped
	// already, and for other containers' processes to stop coming and going.
	patience = time.Second
)

// Freeze stops all of the reaper's processes, and makes Start wait, until Thaw. If it fails, they all run on.
func (r *Reaper) Freeze(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.thawed != nil {
		return nil
	}
	if err := r.stopAll(ctx); err != nil {
		r.continueStopped()
		return err
	}
	r.thawed = make(chan struct{})
	r.freezes++
	return nil
}

// Thaw continues the processes that Freeze stopped. One that was stopped before stays so.
func (r *Reaper) Thaw() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.thawed != nil {
		r.continueStopped()
		close(r.thawed)
		r.thawed = nil
	}
}

// Freezes returns how often the processes have been frozen, and whether they are now.
func (r *Reaper) Freezes() (count int, isFrozen bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.freezes, r.thawed != nil
}

// lockThawed takes the lock at a moment when the processes are not frozen.
func (r *Reaper) lockThawed() {
	r.mu.Lock()
	for r.thawed != nil {
		thawed := r.thawed
		r.mu.Unlock()
		<-thawed
		r.mu.Lock()
	}
}

// stopAll ends when two passes in a row have found the same processes, all still. One pass is not enough, because a
// process may fork after it is listed and before it stops.
func (r *Reaper) stopAll(ctx context.Context) error {
	began := time.Now()
	var previous map[int]process
	for {
		members, isWhole, err := family(r.isFreezable)
		if err != nil {
			return err
		}
		isPatient := time.Since(began) < patience
		running, err := r.stopRunning(members, isPatient)
		switch {
		case err != nil:
			return err
		case running > 0 || !isWhole && isPatient:
			previous = nil
		case previous != nil && maps.Equal(previous, members):
			return nil
		default:
			previous = members
			continue
		}
		if err := pause(ctx); err != nil {
			return fmt.Errorf("%d processes did not stop: %w", running, err)
		}
	}
}

// stopRunning signals those that still run, and returns their number. A parent stops before its children, because a
// shell that sees its job stop takes the terminal away from it.
func (r *Reaper) stopRunning(members map[int]process, isPatient bool) (int, error) {
	isRunning := map[int]bool{}
	for pid, p := range members {
		if !p.isIn(stillStates) {
			isRunning[pid] = true
		}
	}
	running := len(isRunning)
	for pid := range isRunning {
		p := members[pid]
		if isRunning[p.parent] && isPatient {
			continue
		}
		wasSignalled := slices.Contains(r.stopped, p)
		if err := p.signal(syscall.SIGSTOP); err != nil {
			return running, err
		}
		if !wasSignalled {
			r.stopped = append(r.stopped, p)
		}
		if !isPatient && p.isIn(blockedStates) {
			running-- // It will stop before it runs any code of its own.
		}
	}
	return running, nil
}

// continueStopped continues children before their parents, for the same reason.
func (r *Reaper) continueStopped() {
	for _, p := range slices.Backward(r.stopped) {
		if p.exists() {
			_ = p.signal(syscall.SIGCONT) // What could be stopped can be continued.
		}
	}
	r.stopped = nil
}

// KillAll kills the reaper's children and all that they have started, and returns when none is left.
func (r *Reaper) KillAll(ctx context.Context) error {
	for emptyPasses := 0; emptyPasses < 2; emptyPasses++ {
		killed, err := r.killOnce()
		if err != nil {
			return err
		}
		if killed == 0 {
			continue
		}
		emptyPasses = -1
		if err := pause(ctx); err != nil {
			return fmt.Errorf("%d processes did not end: %w", killed, err)
		}
	}
	return nil
}

func (r *Reaper) killOnce() (killed int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	members, _, err := family(r.isOwn)
	for _, p := range members {
		if !p.isIn(endedStates) {
			killed++
			err = errors.Join(err, p.signal(syscall.SIGKILL))
		}
	}
	return killed, err
}

// signal takes a process that has ended for no error.
func (p process) signal(signal syscall.Signal) error {
	err := syscall.Kill(p.pid, signal)
	if err == nil || errors.Is(err, syscall.ESRCH) {
		return nil
	}
	return fmt.Errorf("signalling process %d, which another user may own: %w; the container needs the capability KILL",
		p.pid, err)
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(passInterval):
		return nil
	}
}
