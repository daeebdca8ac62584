package imagebuild

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"helm-sandbox/internal/apis"
)

// container is Buildah's working container, and the state that steps carry forward. Each step's text
// goes to Buildah as arguments, never through a Dockerfile, so it cannot become another step.
type container struct {
	log *journal
	// root is its file system.
	root          *os.Root
	user, workdir string
}

const name = "build"

func (c *container) buildah(ctx context.Context, stdout io.Writer, args ...string) error {
	// These two need no added capability. STORAGE_DRIVER would count only beside a storage.conf.
	cmd := exec.CommandContext(ctx, "buildah", append([]string{"--storage-driver=vfs"}, args...)...)
	cmd.Env = append(os.Environ(), "BUILDAH_ISOLATION=chroot")
	// A daemon that a step leaves behind may hold the pipe open.
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, c.log, 2*time.Second
	if err := cmd.Run(); !errors.Is(err, exec.ErrWaitDelay) {
		return err
	}
	return nil
}

func (c *container) do(ctx context.Context, args ...string) error {
	return c.buildah(ctx, c.log, args...)
}

func (s *stage) run(ctx context.Context) error {
	c := &container{log: s.journal}
	if err := c.open(ctx); err != nil {
		return fmt.Errorf("opening %s: %w", s.Base, err)
	}
	defer c.root.Close()
	for i, step := range s.Steps {
		s.begin(strconv.Itoa(i+1), fmt.Sprintf("[%d/%d] %s", i+1, len(s.Steps), step))
		if err := c.apply(ctx, step); err != nil {
			return fmt.Errorf("step %d, %s: %w", i+1, clip(step.String(), 200), err)
		}
	}
	s.begin("finalize", "Writing the image")
	if err := c.buildah(ctx, io.Discard, "commit", "--quiet", "--disable-compression=false", name, "oci:"+resultDir); err != nil {
		return fmt.Errorf("writing the image: %w", err)
	}
	// The next stage is not root.
	return filepath.WalkDir(resultDir, func(path string, _ fs.DirEntry, err error) error { return cmp.Or(err, os.Chmod(path, 0o755)) })
}

func (c *container) open(ctx context.Context) error {
	var mounted, inspected bytes.Buffer
	if err := c.buildah(ctx, io.Discard, "from", "--quiet", "--name", name, "oci:"+baseDir); err != nil {
		return err
	}
	if err := cmp.Or(c.buildah(ctx, &mounted, "mount", name), c.buildah(ctx, &inspected, "inspect", name)); err != nil {
		return err
	}
	var base struct {
		OCIv1 struct {
			Config struct{ User, WorkingDir string }
		}
	}
	err := json.Unmarshal(inspected.Bytes(), &base)
	if c.user, c.workdir = base.OCIv1.Config.User, cmp.Or(base.OCIv1.Config.WorkingDir, "/"); err == nil {
		c.root, err = os.OpenRoot(strings.TrimSpace(mounted.String()))
	}
	return err
}

func (c *container) apply(ctx context.Context, step apis.BuildStep) error {
	switch step.Type {
	case "RUN":
		return c.execute(ctx, step.Arg(0), cmp.Or(step.Arg(1), c.user))
	case "COPY":
		return c.copy(ctx, step)
	case "ENV":
		args := []string{"config"}
		for pair := range slices.Chunk(step.Args, 2) {
			args = append(args, "--env="+pair[0]+"="+unquote(pair[1]))
		}
		return c.do(ctx, append(args, name)...)
	case "USER":
		c.user = step.Arg(0)
		return cmp.Or(c.ensureUser(c.user), c.do(ctx, "config", "--user="+c.user, name))
	}
	if dir := step.Arg(0); path.IsAbs(dir) {
		c.workdir = path.Clean(dir)
	} else {
		c.workdir = path.Join(c.workdir, dir)
	}
	return cmp.Or(c.ensureDir(ctx, c.workdir), c.do(ctx, "config", "--workingdir="+c.workdir, name))
}

// unquote undoes a Dockerfile's quotes, which the clients leave in a value.
func unquote(value string) string {
	if len(value) > 1 && value[0] == '"' && strings.IndexByte(value[1:], '"') == len(value)-2 {
		return value[1 : len(value)-1]
	}
	return value
}

func (c *container) execute(ctx context.Context, script, user string) error {
	if err := c.ensureUser(user); err != nil {
		return err
	}
	// E2B's own builder has Bash, and its SDKs' helpers count on that.
	shell := "/bin/sh"
	if _, err := c.root.Lstat("bin/bash"); err == nil {
		shell = "/bin/bash"
	}
	return c.do(ctx, "run", "--network=host", "--user="+cmp.Or(user, "0"), "--", name, shell, "-c", script)
}

func (c *container) copy(ctx context.Context, step apis.BuildStep) error {
	dir, err := os.MkdirTemp(apis.BuildWorkDir, "context-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	owner := cmp.Or(step.Arg(2), c.user, "0")
	if err := cmp.Or(unpack(uploadPath(step.FilesHash), dir), c.ensureUser(owner)); err != nil {
		return err
	}
	args := []string{"copy", "--quiet", "--contextdir=" + dir, "--chown=" + owner}
	if mode := step.Arg(3); mode != "" {
		args = append(args, "--chmod="+mode)
	}
	return c.do(ctx, append(args, "--", name, filepath.Join(dir, path.Clean("/"+step.Arg(0))), step.Arg(1))...)
}

// ensureDir makes a folder that the current user can write in, unless something is there.
func (c *container) ensureDir(ctx context.Context, dir string) error {
	if _, err := c.root.Lstat("." + dir); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	empty, err := os.MkdirTemp(apis.BuildWorkDir, "empty-")
	if err != nil {
		return err
	}
	defer os.Remove(empty)
	return c.do(ctx, "copy", "--quiet", "--chown="+cmp.Or(c.user, "0"), "--", name, empty, dir)
}
