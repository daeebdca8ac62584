package reaper

import (
	"errors"
	"syscall"
)

// signalExitBase is added to a signal's number to give the exit code of a process that it killed, as in a shell.
const signalExitBase = 128

// Child is a process that a reaper started.
type Child struct {
	// PID is also the ID of its process group.
	PID    int
	exited chan struct{}
	// status is set before exited is closed.
	status syscall.WaitStatus
}

func (c *Child) finish(status syscall.WaitStatus) {
	c.status = status
	close(c.exited)
}

// Exited returns a channel that is closed when the child has exited.
func (c *Child) Exited() <-chan struct{} { return c.exited }

// Status waits for the child, and returns how it ended.
func (c *Child) Status() syscall.WaitStatus {
	<-c.exited
	return c.status
}

// ExitCode waits for the child, and returns the exit code that a shell would report.
func (c *Child) ExitCode() int {
	status := c.Status()
	if status.Signaled() {
		return signalExitBase + int(status.Signal())
	}
	return status.ExitStatus()
}

// Signal goes to the child's whole process group, because a shell does not pass it on. A group that has ended is no
// error.
func (c *Child) Signal(sig syscall.Signal) error {
	if err := syscall.Kill(-c.PID, sig); !errors.Is(err, syscall.ESRCH) {
		return err
	}
	return nil
}
