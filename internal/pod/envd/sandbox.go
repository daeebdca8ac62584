package envd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"time"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/pod/checkpoint"
)

// Container says where a container's files are, and how to restart its commands.
type Container struct {
	// Root stands for "/". Without it, the daemon takes and restores no checkpoint.
	Root string
	// Mounts are paths that count as mount points, if Root only stands for a container's.
	Mounts []string
	// Started is when the container started. Older files are the image's.
	Started time.Time
	// PodDir is a folder that outlasts the container, but not its pod.
	PodDir string
	// Restart is optional. It ends the container's commands, calls restore, and starts them afresh if that succeeds.
	Restart func(ctx context.Context, restore func() error) error
}

var errNoRoot = errors.New("this daemon does not run in a container, so it has no files of its own")

// sandbox carries out the server's orders about the container as a whole.
type sandbox struct {
	container Container
	podUID    string
	gate      *gate
	activity  *activity
}

// Freeze implements control.Sandbox.
func (s *sandbox) Freeze(ctx context.Context) error { return s.gate.add(ctx, holdPause) }

// Thaw implements control.Sandbox.
func (s *sandbox) Thaw() {
	if s.gate.isFrozen() {
		s.activity.touch()
	}
	s.gate.remove(holdPause)
}

// IsFrozen implements control.Sandbox.
func (s *sandbox) IsFrozen() bool { return s.gate.isFrozen() }

// Touch implements control.Sandbox.
func (s *sandbox) Touch() { s.activity.touch() }

// IdleFor implements control.Sandbox.
func (s *sandbox) IdleFor() time.Duration { return s.activity.idleFor() }

// Begin implements control.Sandbox.
func (s *sandbox) Begin() {
	s.activity.touch()
	if s.container.PodDir == "" {
		return
	}
	if err := os.WriteFile(s.usedMark(), nil, 0o400); err != nil && !s.isUsed() {
		log.Printf("if this container restarts, a checkpoint may replace the files in its volumes: %v", err)
	}
}

// usedMark names the file that tells a later container that the pod's volumes hold the user's work. The name is the
// pod's own, in case a checkpoint carries the file to another.
func (s *sandbox) usedMark() string {
	const digits = 16
	return filepath.Join(s.container.PodDir, ".sandbox-init-"+apis.ControlDigest([]byte(s.podUID))[:digits])
}

func (s *sandbox) isUsed() bool {
	return s.container.PodDir != "" && exists(s.usedMark())
}

func (s *sandbox) options(volumes []string) checkpoint.Options {
	c := s.container
	return checkpoint.Options{Root: c.Root, Since: c.Started, Volumes: volumes, Mounts: c.Mounts}
}

// Checkpoint implements control.Sandbox.
func (s *sandbox) Checkpoint(ctx context.Context, w io.Writer, volumes []string) error {
	if s.container.Root == "" {
		return errNoRoot
	}
	if err := s.gate.add(ctx, holdCheckpoint); err != nil {
		return fmt.Errorf("stopping the processes: %w", err)
	}
	defer s.gate.remove(holdCheckpoint)
	return checkpoint.Write(ctx, w, s.options(volumes))
}

// Restore implements control.Sandbox.
func (s *sandbox) Restore(ctx context.Context, layer io.Reader, volumes []string) error {
	if s.container.Root == "" {
		return errNoRoot
	}
	options := s.options(volumes)
	if s.isUsed() {
		options.Volumes = nil
	}
	restore := func() error {
		if err := checkpoint.Restore(ctx, layer, options); err != nil {
			return err
		}
		// A layer that is cut short fails its digest only in its last read, which zstd may take for the end.
		_, err := io.Copy(io.Discard, layer)
		return err
	}
	if s.container.Restart == nil {
		return restore()
	}
	return s.container.Restart(ctx, restore)
}

// Terminate is for when the container is told to end. If the arming asked for it, Terminate freezes the sandbox and
// waits until the server has released it, or the context ends. The caller then closes the daemon.
func (d *Daemon) Terminate(ctx context.Context) {
	// The freeze comes first, so that the files no longer change once the server sees the daemon terminating.
	if d.state.AwaitsRelease() {
		if err := d.gate.add(ctx, holdTermination); err != nil {
			log.Printf("the sandbox runs on while it waits for its checkpoint: %v", err)
		}
	}
	d.state.Terminate()
	if d.state.AwaitsRelease() {
		select {
		case <-d.state.Released():
		case <-ctx.Done():
		}
	}
}
