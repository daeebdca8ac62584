package supervisor

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"helm-sandbox/internal/apis"
)

// signalExitBase is added to a signal's number to give the exit code of a process that it killed, as in a shell.
const signalExitBase = 128

// child is a process that the reaper started.
type child struct {
	pid    int
	exited chan struct{}
	// exitCode is set before exited is closed.
	exitCode int
}

// wait returns the child's exit code once it has exited.
func (c *child) wait() int {
	<-c.exited
	return c.exitCode
}

// signal goes to the child's whole process group, because a shell does not pass it on.
func (c *child) signal(sig os.Signal) {
	number, _ := sig.(syscall.Signal)
	_ = syscall.Kill(-c.pid, number) // The child may have exited already.
}

// reaper starts children and waits for all of them, including the orphans that PID 1 inherits. os/exec cannot be
// used beside it, because the reaper would take its exit codes.
type reaper struct {
	mu sync.Mutex
	// running holds the children by process ID.
	running map[int]*child
}

func startReaper() *reaper {
	r := &reaper{running: map[int]*child{}}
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
func (r *reaper) reapExited() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, syscall.WNOHANG, nil)
		if errors.Is(err, syscall.EINTR) {
			continue
		}
		if pid <= 0 {
			return
		}
		if c, ok := r.running[pid]; ok {
			delete(r.running, pid)
			c.exitCode = exitCode(status)
			close(c.exited)
		}
	}
}

func exitCode(status syscall.WaitStatus) int {
	if status.Signaled() {
		return signalExitBase + int(status.Signal())
	}
	return status.ExitStatus()
}

// start starts a process in a process group of its own.
func (r *reaper) start(process apis.Process, stdin, stdout, stderr *os.File) (*child, error) {
	path, err := lookPath(process.Command[0], cmp.Or(process.EnvVars["PATH"], os.Getenv("PATH")))
	if err != nil {
		return nil, err
	}
	// ForkExec would report a missing folder as if the program were missing.
	if _, err := os.Stat(cmp.Or(process.Cwd, ".")); err != nil {
		return nil, fmt.Errorf("its cwd: %w", err)
	}
	attributes := &syscall.ProcAttr{
		Dir:   process.Cwd,
		Env:   environWith(process.EnvVars),
		Files: []uintptr{stdin.Fd(), stdout.Fd(), stderr.Fd()},
		Sys:   &syscall.SysProcAttr{Setpgid: true},
	}

	// The lock keeps a child that exits at once from being reaped before it is recorded.
	r.mu.Lock()
	defer r.mu.Unlock()
	pid, err := syscall.ForkExec(path, process.Command, attributes)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	started := &child{pid: pid, exited: make(chan struct{})}
	r.running[pid] = started
	return started, nil
}

// environWith returns this program's environment, with some variables added or replaced.
func environWith(overrides map[string]string) []string {
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		_, replaced := overrides[name]
		return replaced
	})
	for name, value := range overrides {
		env = append(env, name+"="+value)
	}
	return env
}

// lookPath finds a program in a process's own PATH, which may differ from this program's.
func lookPath(program, searchPath string) (string, error) {
	if strings.Contains(program, "/") {
		return program, nil
	}
	for _, dir := range filepath.SplitList(searchPath) {
		if found, err := exec.LookPath(cmp.Or(dir, ".") + "/" + program); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%q is not in PATH", program)
}
