package reaper

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await(t *testing.T, what string, isSo func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !isSo(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never: " + what)
		}
	}
}

func newReaper(t *testing.T) *Reaper {
	r := &Reaper{}
	t.Cleanup(func() { must(t, r.KillAll(context.WithoutCancel(t.Context()))) })
	return r
}

func shell(dir, line string) Command {
	return Command{Args: []string{"sh", "-c", line}, Dir: dir, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
}

func (r *Reaper) mustStart(t *testing.T, dir, line string) process {
	t.Helper()
	child, err := r.Start(shell(dir, line))
	must(t, err)
	return process{pid: child.PID}
}

func (r *Reaper) members(t *testing.T) map[int]process {
	t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	members, _, err := family(r.isOwn)
	must(t, err)
	return members
}

func sizeOf(path string) int {
	data, _ := os.ReadFile(path)
	return len(data)
}

func TestAFreezeCatchesForksAndOrphansAndSparesStrangers(t *testing.T) {
	dir, r := t.TempDir(), newReaper(t)
	log := filepath.Join(dir, "log")
	stranger := newReaper(t).mustStart(t, dir, "exec sleep 99")
	r.mustStart(t, dir, "for i in 1 2 3; do while :; do (sh -c 'echo >>log'; :); done & done")
	for range 10 {
		before := sizeOf(log)
		await(t, "the log grows", func() bool { return sizeOf(log) > before })
		must(t, r.Freeze(t.Context()))
		must(t, r.Freeze(t.Context()))
		frozen := sizeOf(log)
		members := r.members(t)
		for _, p := range members {
			if !p.isIn(blockedStates) {
				t.Errorf("process %d runs", p.pid)
			}
		}
		if len(members) < 3 || sizeOf(log) != frozen || stranger.isIn(stillStates) {
			t.Fatalf("%d processes are frozen, and the log went from %d to %d", len(members), frozen, sizeOf(log))
		}
		r.Thaw()
		r.Thaw()
	}
}

func TestAThawContinuesOnlyWhatTheFreezeStopped(t *testing.T) {
	r := newReaper(t)
	running, stopped := r.mustStart(t, "", "exec sleep 99"), r.mustStart(t, "", "exec sleep 99")
	must(t, stopped.signal(syscall.SIGSTOP))
	await(t, "it stops", func() bool { return stopped.isIn(stillStates) })
	must(t, r.Freeze(t.Context()))
	r.Thaw()
	if running.isIn(stillStates) || !stopped.isIn(stillStates) {
		t.Errorf("stopped: %v and %v", running.isIn(stillStates), stopped.isIn(stillStates))
	}
}

func TestAShellDoesNotSeeItsJobStop(t *testing.T) {
	dir, r := t.TempDir(), newReaper(t)
	// With job control, the shell would go on to its next command.
	command := shell(dir, "exec 2>&-; set -m; sh -c 'echo >started; exec sleep 99'; echo >noticed")
	command.Args[0], command.Session = "bash", true
	child, err := r.Start(command)
	must(t, err)
	await(t, "the job starts", func() bool { return sizeOf(filepath.Join(dir, "started")) > 0 })
	for range 10 {
		must(t, r.Freeze(t.Context()))
		r.Thaw()
	}
	if sizeOf(filepath.Join(dir, "noticed")) > 0 || (process{pid: child.PID}).isIn(endedStates) {
		t.Error("the shell has given up its job")
	}
}

func TestAStartWaitsForTheThaw(t *testing.T) {
	r := newReaper(t)
	must(t, r.Freeze(t.Context()))
	wasFrozen := make(chan bool)
	go func() {
		_, err := r.Start(shell("", "true"))
		_, isFrozen := r.Freezes()
		wasFrozen <- isFrozen || err != nil
	}()
	time.Sleep(20 * time.Millisecond) // This only gives a start that does not wait its chance.
	r.Thaw()
	if <-wasFrozen {
		t.Error("the command did not start after the thaw")
	}
}

func TestAFreezeThatFailsLeavesEverythingRunning(t *testing.T) {
	r := newReaper(t)
	p := r.mustStart(t, "", "exec sleep 99")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := r.Freeze(ctx)
	if _, isFrozen := r.Freezes(); !errors.Is(err, context.Canceled) || isFrozen || p.isIn(stillStates) {
		t.Errorf("got %v, and frozen: %v", err, isFrozen)
	}
}
