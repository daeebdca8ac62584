package imagebuild

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"time"
)

const (
	// outputTimeout bounds the wait for output after Buildah exits, because a step's daemon may hold the pipe open.
	outputTimeout = 2 * time.Second
	// storageDir is on a volume, since one overlay cannot be the upper layer of another.
	storageDir = "/var/lib/containers/"
)

// Buildah's storage drivers. Both work without added capabilities.
const (
	driverOverlay = "overlay"
	// driverVFS works everywhere, and copies the whole image for each layer.
	driverVFS = "vfs"
)

// buildahFunc runs one Buildah command with a storage driver.
type buildahFunc func(ctx context.Context, driver string, args []string, stdout, stderr io.Writer) error

func runBuildah(ctx context.Context, driver string, args []string, stdout, stderr io.Writer) error {
	storage := []string{
		"--storage-driver=" + driver,
		"--root=" + storageDir + driver,
		"--runroot=" + storageDir + "run-" + driver,
	}
	cmd := exec.CommandContext(ctx, "buildah", append(storage, args...)...)
	cmd.Env = append(os.Environ(), "BUILDAH_ISOLATION=chroot")
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	cmd.WaitDelay = outputTimeout
	err := cmd.Run()
	if errors.Is(err, exec.ErrWaitDelay) {
		return nil
	}
	return err
}
