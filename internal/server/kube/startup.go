package kube

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"

	"helm-sandbox/internal/apis"
)

const (
	// foregroundGrace is how long a startupCmd may keep running after its port has opened. After that, the command
	// is taken to be the server itself, which never ends.
	foregroundGrace = 2 * time.Second

	startupPollInterval = 5 * time.Millisecond
)

// startupProgress is what is known so far about a startup.
type startupProgress struct {
	commandRunning bool
	// portWasOpen is set if there is no port to wait for, or it was open from the start. Such a port says nothing
	// about the command.
	portWasOpen bool
	// portOpenedAt is zero until the port accepts a connection.
	portOpenedAt time.Time
}

func (p startupProgress) isDone(now time.Time) bool {
	if p.portOpenedAt.IsZero() {
		return false
	}
	if !p.commandRunning {
		return true
	}
	return !p.portWasOpen && now.Sub(p.portOpenedAt) > foregroundGrace
}

func (p startupProgress) timeoutError(startup apis.Startup) error {
	if p.portOpenedAt.IsZero() {
		return fmt.Errorf("port %d did not accept connections within %s", startup.Port, startup.Timeout)
	}
	return fmt.Errorf("startupCmd did not end within %s", startup.Timeout)
}

// RunStartup calls runCommand if the startup has a command, and returns once the pod serves. The command must outlive
// the context that runCommand is given.
func (c *Cluster) RunStartup(
	ctx context.Context, pod *corev1.Pod, startup apis.Startup, runCommand func(context.Context) error,
) error {
	ctx, cancel := context.WithTimeout(ctx, startup.Timeout)
	defer cancel()

	progress := startupProgress{commandRunning: startup.Command != ""}
	commandResult := make(chan error, 1)
	if progress.commandRunning {
		go func() { commandResult <- runCommand(ctx) }()
	}
	progress.portWasOpen = startup.Port == 0 || c.isPortOpen(ctx, pod, startup.Port)
	if progress.portWasOpen {
		progress.portOpenedAt = time.Now()
	}

	ticker := time.NewTicker(startupPollInterval)
	defer ticker.Stop()
	for {
		if progress.portOpenedAt.IsZero() && c.isPortOpen(ctx, pod, startup.Port) {
			progress.portOpenedAt = time.Now()
		}
		if progress.isDone(time.Now()) {
			return nil
		}
		select {
		case err := <-commandResult:
			if err != nil {
				return fmt.Errorf("startupCmd failed: %w%s", err, c.logTail(ctx, pod))
			}
			progress.commandRunning = false
		case <-ctx.Done():
			return progress.timeoutError(startup)
		case <-ticker.C:
			if latest := c.Pod(ctx, pod); latest == nil || latest.DeletionTimestamp != nil {
				return ErrPodDeleted
			}
		}
	}
}
