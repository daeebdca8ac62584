package process

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"syscall"
	"time"

	"connectrpc.com/connect"
	"golang.org/x/sys/unix"

	"helm-sandbox/internal/apis/envd/processpb"
	"helm-sandbox/internal/pod/envd/account"
	"helm-sandbox/internal/pod/reaper"
)

// lingerTime is how long output is still awaited after a process has exited. It matters only if the process left a
// child behind that holds the pipes, as "server &" does.
const lingerTime = 100 * time.Millisecond

// process is a command or a terminal that a client started.
type process struct {
	info   *processpb.ProcessInfo
	child  *reaper.Child
	files  *stdio
	input  *input
	output broadcast
	// ended is closed when the process has exited, and its readers have all of its output.
	ended chan struct{}
}

// start starts a process, whose output waits in its pipes until supervise is called.
func start(
	r *reaper.Reaper, command reaper.Command, request *processpb.StartRequest, user account.User,
) (*process, error) {
	files, err := openStdio(request)
	defer files.closeChildEnds()
	if err == nil {
		err = files.giveTo(user.Own)
	}
	if err != nil {
		files.closeDaemonEnds()
		return nil, err
	}
	command.Stdin, command.Stdout, command.Stderr = files.childStdin, files.childStdout, files.childStderr
	child, err := r.Start(command)
	if err != nil {
		files.closeDaemonEnds()
		return nil, startError(err, command.Dir)
	}
	return &process{
		info:  &processpb.ProcessInfo{Config: request.GetProcess(), Pid: uint32(child.PID), Tag: request.Tag},
		child: child,
		files: files,
		input: newInput(cmp.Or(files.terminal, files.stdin)),
		ended: make(chan struct{}),
	}, nil
}

func startError(err error, dir string) error {
	switch {
	case errors.Is(err, syscall.EAGAIN), errors.Is(err, syscall.ENOMEM):
		return refuse(connect.CodeResourceExhausted, "the sandbox has no room for another process: %w", err)
	case errors.Is(err, syscall.E2BIG):
		return refuse(connect.CodeInvalidArgument,
			"the command or its variables are too long (Linux allows 128 KiB for each); write them to a file: %w", err)
	default:
		return refuse(connect.CodeInvalidArgument, "starting the command in %s: %w", dir, err)
	}
}

// supervise relays the output until the process ends. It kills the process at the deadline, unless that is zero.
func (p *process) supervise(deadline time.Time) {
	sources := p.files.sources()
	var relays sync.WaitGroup
	for _, source := range sources {
		relays.Go(func() { source.relay(&p.output) })
	}

	var timeout <-chan time.Time
	if !deadline.IsZero() {
		timeout = time.After(time.Until(deadline))
	}
	select {
	case <-p.child.Exited():
	case <-timeout:
		_ = p.signal(syscall.SIGKILL) // The caller has been told of the timeout, and nobody else is there to tell.
		<-p.child.Exited()
	}

	for _, source := range sources {
		_ = source.file.SetReadDeadline(time.Now().Add(lingerTime)) // A closed file has no reader to wake.
	}
	relays.Wait()
	close(p.ended)

	closeAll(p.files.terminal, p.files.stdin)
	if p.files.terminal == nil {
		go discard(p.files.stdout)
		go discard(p.files.stderr)
	}
}

func (p *process) hasExited() bool {
	select {
	case <-p.child.Exited():
		return true
	default:
		return false
	}
}

// signal goes to every process group in the process's session, because an interactive shell makes one for each job.
// Only a program that has left the session, as with setsid, is spared.
func (p *process) signal(signal syscall.Signal) error {
	err := p.child.Signal(signal)
	signalled := map[int]bool{p.child.PID: true}
	entries, _ := os.ReadDir("/proc") // Without it, the process's own group is all that can be found.
	for _, entry := range entries {
		group, ok := groupInSession(entry.Name(), p.child.PID)
		if ok && !signalled[group] {
			signalled[group] = true
			_ = syscall.Kill(-group, signal) // The job may have ended meanwhile.
		}
	}
	return err
}

// groupInSession returns the process group of an entry of /proc, if that is a process of the session.
func groupInSession(entry string, session int) (int, bool) {
	pid, err := strconv.Atoi(entry)
	if err != nil {
		return 0, false
	}
	if sid, err := unix.Getsid(pid); err != nil || sid != session {
		return 0, false
	}
	group, err := unix.Getpgid(pid)
	return group, err == nil && group > 1
}

// endEvent describes how a process ended. Clients expect the exit code -1 after a signal.
func endEvent(status syscall.WaitStatus) *processpb.ProcessEvent_EndEvent {
	end := &processpb.ProcessEvent_EndEvent{
		ExitCode: int32(status.ExitStatus()),
		Exited:   status.Exited(),
		Status:   fmt.Sprintf("exit status %d", status.ExitStatus()),
	}
	if status.Signaled() {
		end.Status = "signal: " + status.Signal().String()
	}
	if end.GetExitCode() != 0 {
		end.Error = &end.Status
	}
	return end
}
