package reaper

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Command says what to start.
type Command struct {
	// Args starts with the program.
	Args []string
	// Dir is the working folder. By default it is this program's.
	Dir string
	// Variables are added to this program's environment, and win over it.
	Variables             map[string]string
	Stdin, Stdout, Stderr *os.File
	// Credential names the user. By default it is this program's.
	Credential *syscall.Credential
	// Session gives the process a session of its own, apart from the container's terminal.
	Session bool
	// Terminal makes Stdin the controlling terminal of that session.
	Terminal bool
}

// LookPath finds the program in the command's own PATH, which may differ from this program's.
func (c Command) LookPath() (string, error) {
	program := c.Args[0]
	if strings.Contains(program, "/") {
		return program, nil
	}
	for _, dir := range filepath.SplitList(cmp.Or(c.Variables["PATH"], os.Getenv("PATH"))) {
		if found, err := exec.LookPath(cmp.Or(dir, ".") + "/" + program); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("%q is not in PATH", program)
}

func (c Command) attributes() (*syscall.ProcAttr, error) {
	// ForkExec would report a missing folder as if the program were missing.
	if _, err := os.Stat(cmp.Or(c.Dir, ".")); err != nil {
		return nil, fmt.Errorf("its cwd: %w", err)
	}
	return &syscall.ProcAttr{
		Dir:   c.Dir,
		Env:   c.environment(),
		Files: []uintptr{c.Stdin.Fd(), c.Stdout.Fd(), c.Stderr.Fd()},
		// A new session is also a new process group.
		Sys: &syscall.SysProcAttr{Setpgid: !c.Session, Setsid: c.Session, Setctty: c.Terminal, Credential: c.Credential},
	}, nil
}

func (c Command) environment() []string {
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		_, replaced := c.Variables[name]
		return replaced
	})
	for name, value := range c.Variables {
		env = append(env, name+"="+value)
	}
	return env
}
