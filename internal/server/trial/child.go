package trial

import (
	"context"
	"encoding/gob"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	"helm-sandbox/internal/core/engine"
	"helm-sandbox/internal/core/finding"
)

// childVariable is set in the environment of a child process.
const childVariable = "HELM_SANDBOX_TRIAL"

// request is what a child reads from its standard input.
type request struct {
	Data    map[string]string
	Options engine.Options
	// Memory is how many bytes the child may take, beyond those that it starts with.
	Memory  int64
	Timeout time.Duration
}

// reply is what a child writes to its standard output.
type reply struct{ Findings finding.List }

// The child takes over here and not in main, so that every program that can start one can also be one. A test
// program that forgot a call in its TestMain would run all its tests again.
func init() {
	if os.Getenv(childVariable) == "" {
		return
	}
	if err := serve(os.Stdin, os.Stdout, limitProcess); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// serve answers one request, after it has applied the request's limits.
func serve(input io.Reader, output io.Writer, limit func(request) error) error {
	var trial request
	if err := gob.NewDecoder(input).Decode(&trial); err != nil {
		return fmt.Errorf("reading the request: %w", err)
	}
	if err := limit(trial); err != nil {
		return fmt.Errorf("limiting the memory: %w", err)
	}
	_, findings := LoadTrusted(context.Background(), trial.Data, trial.Options)
	for i := range findings {
		// The server shows no source lines, and each could be a copy of a whole file.
		findings[i].Source = ""
	}
	return gob.NewEncoder(output).Encode(reply{Findings: findings})
}

// runtimeMemory is room for the tables that Go's runtime keeps beside its heap.
const runtimeMemory = 16 << 20

// limitProcess limits the address space. A limit on the data segment would let one allocation of any size through,
// because Go maps its heap over addresses that it has reserved before.
func limitProcess(trial request) error {
	// The parent stops a slow child. This is for a child that has lost its parent.
	time.AfterFunc(2*trial.Timeout, func() { os.Exit(1) })
	// Where the kernel picks one process of a full container, it should pick this one. Not every kernel has the file.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0)
	// Garbage is collected in time, so that only what is in use counts.
	debug.SetMemoryLimit(trial.Memory * 3 / 4)

	reserved, err := addressSpace()
	if err != nil {
		return err
	}
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err != nil {
		return err
	}
	limit.Cur = min(limit.Cur, uint64(reserved+(trial.Memory+runtimeMemory)*memoryOverhead))
	return syscall.Setrlimit(syscall.RLIMIT_AS, &limit)
}

// addressSpace returns how many bytes this process has mapped or reserved.
func addressSpace() (int64, error) {
	statistics, err := os.ReadFile("/proc/self/statm")
	if err != nil {
		return 0, err
	}
	var pages int64
	_, err = fmt.Sscan(string(statistics), &pages)
	return pages * int64(os.Getpagesize()), err
}
