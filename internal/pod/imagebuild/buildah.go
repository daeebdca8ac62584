package imagebuild

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
)

const (
	// containerName is Buildah's name for the working container.
	containerName = "build"
	// rootUID stands in for the user of an image that names none.
	rootUID = "0"
	// outputTimeout bounds the wait for output after Buildah exits, because a step's daemon may hold the pipe open.
	outputTimeout = 2 * time.Second
)

// buildahFunc runs one Buildah command.
type buildahFunc func(ctx context.Context, args []string, stdout, stderr io.Writer) error

func runBuildah(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	// The vfs driver and chroot isolation work without added capabilities. The driver is a flag because Buildah
	// reads STORAGE_DRIVER only if there is a storage.conf.
	cmd := exec.CommandContext(ctx, "buildah", append([]string{"--storage-driver=vfs"}, args...)...)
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

// runArgs returns the Buildah arguments that run a script in the container.
func runArgs(shell, script, user string) []string {
	return []string{"run", "--network=host", "--user=" + cmp.Or(user, rootUID), "--", containerName, shell, "-c", script}
}

// copyArgs returns the Buildah arguments of a COPY step whose upload has been unpacked in contextDir.
func copyArgs(step apis.BuildStep, contextDir, owner string) []string {
	// Cleaning the source as an absolute path keeps it inside the folder.
	source := filepath.Join(contextDir, path.Clean("/"+step.Arg(0)))
	destination := step.Arg(1)
	args := []string{"copy", "--quiet", "--contextdir=" + contextDir, "--chown=" + owner}
	if mode := step.Arg(3); mode != "" {
		args = append(args, "--chmod="+mode)
	}
	return append(args, "--", containerName, source, destination)
}

// envArgs returns the Buildah arguments of an ENV step, whose own arguments are names and values in turn.
func envArgs(step apis.BuildStep) []string {
	args := []string{"config"}
	for pair := range slices.Chunk(step.Args, 2) {
		args = append(args, "--env="+pair[0]+"="+unquote(pair[1]))
	}
	return append(args, containerName)
}

// unquote removes a Dockerfile's quotes, which E2B's clients leave around a value.
func unquote(value string) string {
	inner, opens := strings.CutPrefix(value, `"`)
	inner, closes := strings.CutSuffix(inner, `"`)
	if !opens || !closes || strings.Contains(inner, `"`) {
		return value
	}
	return inner
}
