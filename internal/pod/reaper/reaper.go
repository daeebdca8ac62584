// Package reaper starts a sandbox's processes, freezes them, and collects their exit statuses.
package reaper

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"
)

// Reaper starts children and waits for them. The zero value waits for its own children only, and so can share a
// program with os/exec.
type Reaper struct {
	reapsAll bool
	// isInContainer is nil unless IncludeContainer has found a way to tell.
	isInContainer func(process) bool

	mu sync.Mutex
	// running holds the children by process ID.
	running map[int]*Child
	// groups holds the IDs of the children's groups that still have members, if the reaper inherits no orphans.
	groups map[int]bool
	// thawed is nil unless the processes are frozen. Thaw closes it.
	thawed chan struct{}
	// stopped holds the processes that Freeze stopped, in that order.
	stopped []process
	freezes int
}

// ReapAll returns a reaper that waits for every child of this program, including the orphans that PID 1 inherits.
// os/exec cannot be used beside it, because the reaper would take its exit codes.
func ReapAll() *Reaper {
	r := &Reaper{reapsAll: true, running: map[int]*Child{}}
	// Where containers share their process IDs, orphans would pass to the pod's PID 1, and be lost from sight.
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	exits := make(chan os.Signal, 1)
	signal.Notify(exits, syscall.SIGCHLD)
	go func() {
		for range exits {
			r.reapExited()
		}
	}()
	return r
}

// reapExited collects every child that has exited, because one SIGCHLD may stand for several.
func (r *Reaper) reapExited() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		pid, status := wait(-1, syscall.WNOHANG)
		if pid <= 0 {
			return
		}
		if child, ok := r.running[pid]; ok {
			delete(r.running, pid)
			child.finish(status)
		}
	}
}

func wait(pid, options int) (int, syscall.WaitStatus) {
	for {
		var status syscall.WaitStatus
		exited, err := syscall.Wait4(pid, &status, options, nil)
		if !errors.Is(err, syscall.EINTR) {
			return exited, status
		}
	}
}

// Start starts a command in a process group of its own. While the processes are frozen, it waits.
func (r *Reaper) Start(command Command) (*Child, error) {
	path, err := command.LookPath()
	if err != nil {
		return nil, err
	}
	attributes, err := command.attributes()
	if err != nil {
		return nil, err
	}

	// The lock keeps a child that exits at once from being reaped before it is recorded.
	r.lockThawed()
	defer r.mu.Unlock()
	pid, err := syscall.ForkExec(path, command.Args, attributes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	child := &Child{PID: pid, exited: make(chan struct{})}
	if r.reapsAll {
		r.running[pid] = child
		return child, nil
	}
	if r.groups == nil {
		r.groups = map[int]bool{}
	}
	r.groups[pid] = true
	go func() {
		_, status := wait(pid, 0)
		child.finish(status)
		r.forgetGroup(pid)
	}()
	return child, nil
}
