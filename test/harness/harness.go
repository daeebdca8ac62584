// Package harness gives tests the real tools, and a way to drive a real cluster with them.
package harness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// Path returns a path in the repository.
func Path(parts ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", ".."}, parts...)...)
}

// Tools returns the folder of kube-apiserver, etcd, kubectl, helm and helm3, fetching them if need be.
var Tools = sync.OnceValue(func() string { return strings.TrimSpace(must(Path("hack", "tools"))) })

// Tool returns the path of a program that hack/tools fetches only on request.
func Tool(name string) string {
	return filepath.Join(strings.TrimSpace(must(Path("hack", "tools"), name)), name)
}

// Plugin returns the plugin's program, freshly built.
var Plugin = sync.OnceValue(func() string { return buildProgram("helm-sandbox") })

// SandboxInit returns the program sandbox-init, freshly built.
var SandboxInit = sync.OnceValue(func() string { return buildProgram("sandbox-init") })

func buildProgram(name string) string {
	// hack/cover has built programs that count the statements they run.
	if dir := os.Getenv("COVER_PROGRAMS"); dir != "" {
		return filepath.Join(dir, name)
	}
	// With the Makefile's flags, Go leaves alone a program that "make build" has just linked.
	must("go", "build", "-C", Path(), "-ldflags=-s -w", "-o", "bin/", "./cmd/"+name)
	return Path("bin", name)
}

func must(program string, args ...string) string {
	result := Command{}.Run(program, args...)
	if result.Code != 0 {
		panic(fmt.Sprintf("%s %q: %s", program, args, result))
	}
	return result.Stdout
}

// Command says how to run a program.
type Command struct {
	Dir, Stdin string
	Env        []string
}

// Result is what a program printed, and its exit code.
type Result struct {
	Stdout, Stderr string
	Code           int
}

func (r Result) String() string { return fmt.Sprintf("exit %d\n%s%s", r.Code, r.Stdout, r.Stderr) }

// Run runs a program to its end.
func (c Command) Run(program string, args ...string) Result {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = c.Dir
	cmd.Env = append(os.Environ(), c.Env...)
	cmd.Stdin = strings.NewReader(c.Stdin)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	if err := cmd.Run(); err != nil {
		if _, exited := errors.AsType[*exec.ExitError](err); !exited {
			return Result{Stderr: err.Error(), Code: -1}
		}
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode()}
}

// OK fails the test unless the program succeeded, and returns its stdout.
func (r Result) OK(t testing.TB) string {
	t.Helper()
	if r.Code != 0 {
		t.Fatalf("the command failed: %s", r)
	}
	return r.Stdout
}

// Refused fails the test unless the program failed and said each of the given things.
func (r Result) Refused(t testing.TB, words ...string) {
	t.Helper()
	// A negative code means that the program did not start, or was killed.
	if r.Code <= 0 {
		t.Fatalf("want a refusal with %q, got: %s", words, r)
	}
	Contains(t, r.Stdout+r.Stderr, words...)
}

// Contains fails the test unless the text holds each of the words.
func Contains(t testing.TB, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Fatalf("want %q in:\n%s", word, text)
		}
	}
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually polls until the check returns nil, and fails the test if it never does.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	Must(t, poll(check))
}

// poll's timeout is a bound on a hang, not a measure of speed.
func poll(check func() error) error {
	const timeout = 2 * time.Minute
	start := time.Now()
	for {
		err := check()
		if err == nil {
			return nil
		}
		waited := time.Since(start)
		if waited > timeout {
			return fmt.Errorf("after %s: %w", timeout, err)
		}
		time.Sleep(min(10*time.Millisecond+waited/20, 250*time.Millisecond))
	}
}

// Want returns an error unless the condition holds.
func Want(condition bool, format string, args ...any) error {
	if condition {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// Folder writes files into a new temporary folder.
func Folder(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		path := filepath.Join(dir, name)
		Must(t, os.MkdirAll(filepath.Dir(path), 0o750))
		Must(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return dir
}

// Read returns a file's text.
func Read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return string(data)
}
