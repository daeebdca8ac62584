package supervisor

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
)

// family starts children and waits for every one, orphans too. os/exec cannot share a process with
// such a reaper, which would take its exit codes.
type family struct {
	mu      sync.Mutex
	running map[int]*child
	logs    sync.WaitGroup
}

type child struct {
	pid int
	// code is set when done closes.
	code int
	done chan struct{}
}

// signal goes to the child's whole group, since a shell does not pass it on.
func (c *child) signal(signal os.Signal) {
	number, _ := signal.(syscall.Signal)
	_ = syscall.Kill(-c.pid, number) // It may have ended.
}

func (f *family) reap() {
	f.running = map[int]*child{}
	died := make(chan os.Signal, 1)
	signal.Notify(died, syscall.SIGCHLD)
	go func() {
		for range died {
			for more := true; more; {
				more = f.reapOne()
			}
		}
	}()
}

func (f *family) reapOne() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	var status syscall.WaitStatus
	pid, err := syscall.Wait4(-1, &status, syscall.WNOHANG, nil)
	if c := f.running[pid]; c != nil {
		if c.code = status.ExitStatus(); status.Signaled() {
			c.code = 128 + int(status.Signal())
		}
		delete(f.running, pid)
		close(c.done)
	}
	return pid > 0 || errors.Is(err, syscall.EINTR)
}

func (f *family) start(p apis.Process, stdin, stdout, stderr *os.File) (*child, error) {
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		_, replaced := p.EnvVars[name]
		return replaced
	})
	for name, value := range p.EnvVars {
		env = append(env, name+"="+value)
	}
	path, err := lookPath(p.Command[0], cmp.Or(p.EnvVars["PATH"], os.Getenv("PATH")))
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(cmp.Or(p.Cwd, ".")); err != nil {
		return nil, fmt.Errorf("its cwd: %w", err)
	}
	// The lock keeps the reaper from a child that ends before it is known.
	f.mu.Lock()
	defer f.mu.Unlock()
	pid, err := syscall.ForkExec(path, p.Command, &syscall.ProcAttr{
		Dir: p.Cwd, Env: env, Files: []uintptr{stdin.Fd(), stdout.Fd(), stderr.Fd()}, Sys: &syscall.SysProcAttr{Setpgid: true},
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f.running[pid] = &child{pid: pid, done: make(chan struct{})}
	return f.running[pid], nil
}

// lookPath searches the process's own PATH, which may not be ours.
func lookPath(program, path string) (string, error) {
	if strings.Contains(program, "/") {
		return program, nil
	}
	for _, dir := range filepath.SplitList(path) {
		if found, err := exec.LookPath(cmp.Or(dir, ".") + "/" + program); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%q is not in PATH", program)
}

// startLogged starts a process whose lines go to the container's log under its name.
func (f *family) startLogged(p apis.Process) (*child, error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return nil, err
	}
	defer null.Close()
	var pipes []*os.File
	for _, to := range []*os.File{os.Stdout, os.Stderr} {
		r, w, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		defer w.Close()
		pipes = append(pipes, w)
		f.logs.Go(func() { prefix(to, r, "["+p.Name+"] ") })
	}
	return f.start(p, null, pipes[0], pipes[1])
}

// prefix breaks a very long line, and does not hold it all.
func prefix(w io.Writer, r io.Reader, name string) {
	for lines := bufio.NewReaderSize(r, 16<<10); ; {
		line, err := lines.ReadSlice('\n')
		if len(line) > 0 {
			fmt.Fprintf(w, "%s%s\n", name, bytes.TrimSuffix(line, []byte("\n")))
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}

// flush waits for the last lines, but not for a daemon that holds a pipe open.
func (f *family) flush() {
	flushed := make(chan struct{})
	go func() {
		f.logs.Wait()
		close(flushed)
	}()
	select {
	case <-flushed:
	case <-time.After(200 * time.Millisecond):
	}
}
