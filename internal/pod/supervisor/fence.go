package supervisor

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/fence"
)

// fenceTimeout is how long a fence waits for the server. It outlasts a change of leader.
const fenceTimeout = 45 * time.Second

// runFence waits until the pod's network rules hold. If they are never seen to, it leaves the reason for the server,
// and fails only if they are required.
func runFence(at endpoints, isRequired bool) outcome {
	running, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(running, fenceTimeout)
	defer cancel()
	problem, err := (&fence.Fence{Address: at.fenceAddress, PodUID: os.Getenv(apis.InitPodUIDVariable)}).Wait(ctx)
	if err := errors.Join(err, running.Err()); err != nil {
		return failure(err)
	}
	if problem == "" {
		return outcome{code: exitOK}
	}
	if err := os.WriteFile(at.terminationLog, []byte(problem), 0o600); err != nil {
		return failure(err)
	}
	if isRequired {
		return failure(errors.New(problem))
	}
	return outcome{code: exitOK, err: errors.New(problem)}
}
