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
	"path"
	"strings"

	"helm-sandbox/internal/apis"
)

// container is Buildah's working container, and the state that one step leaves for the next. A step's text goes to
// Buildah as arguments, never through a Dockerfile, so it cannot become another step.
type container struct {
	paths   paths
	log     *buildLog
	buildah buildahFunc
	// root is the container's file system.
	root    *os.Root
	user    string
	workdir string
}

// inspection is the part of the output of "buildah inspect" that the steps depend on.
type inspection struct {
	OCIv1 struct {
		Config struct {
			User       string
			WorkingDir string
		}
	}
}

// open makes the container from the base image.
func (c *container) open(ctx context.Context) error {
	from := []string{"from", "--quiet", "--name", containerName, "oci:" + c.paths.baseImage()}
	if err := c.buildah(ctx, from, io.Discard, c.log); err != nil {
		return err
	}
	mountPoint, err := c.buildahOutput(ctx, "mount", containerName)
	if err != nil {
		return err
	}
	inspected, err := c.buildahOutput(ctx, "inspect", containerName)
	if err != nil {
		return err
	}
	var base inspection
	if err := json.Unmarshal(inspected, &base); err != nil {
		return err
	}
	c.user = base.OCIv1.Config.User
	c.workdir = cmp.Or(base.OCIv1.Config.WorkingDir, "/")
	c.root, err = os.OpenRoot(strings.TrimSpace(string(mountPoint)))
	return err
}

// commit writes the container as an image.
func (c *container) commit(ctx context.Context) error {
	args := []string{"commit", "--quiet", "--disable-compression=false", containerName, "oci:" + c.paths.builtImage()}
	return c.buildah(ctx, args, io.Discard, c.log)
}

func (c *container) apply(ctx context.Context, step apis.BuildStep) error {
	switch step.Type {
	case "RUN":
		return c.runScript(ctx, step.Arg(0), cmp.Or(step.Arg(1), c.user))
	case "COPY":
		return c.copyUpload(ctx, step)
	case "ENV":
		return c.buildahLogged(ctx, envArgs(step)...)
	case "USER":
		return c.setUser(ctx, step.Arg(0))
	case "WORKDIR":
		return c.setWorkdir(ctx, step.Arg(0))
	default:
		return fmt.Errorf("the type %q is not known", step.Type)
	}
}

func (c *container) runScript(ctx context.Context, script, user string) error {
	if err := ensureUser(c.root, user); err != nil {
		return err
	}
	// E2B's own builder has Bash, and the scripts that its SDKs write count on that.
	shell := "/bin/sh"
	if _, err := c.root.Lstat("bin/bash"); err == nil {
		shell = "/bin/bash"
	}
	return c.buildahLogged(ctx, runArgs(shell, script, user)...)
}

func (c *container) copyUpload(ctx context.Context, step apis.BuildStep) error {
	contextDir, err := os.MkdirTemp(c.paths.workDir, "context-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(contextDir)
	if err := unpack(c.paths.upload(step.FilesHash), contextDir); err != nil {
		return err
	}
	owner := cmp.Or(step.Arg(2), c.user, rootUID)
	if err := ensureUser(c.root, owner); err != nil {
		return err
	}
	return c.buildahLogged(ctx, copyArgs(step, contextDir, owner)...)
}

func (c *container) setUser(ctx context.Context, user string) error {
	if err := ensureUser(c.root, user); err != nil {
		return err
	}
	c.user = user
	return c.buildahLogged(ctx, "config", "--user="+user, containerName)
}

func (c *container) setWorkdir(ctx context.Context, dir string) error {
	if !path.IsAbs(dir) {
		dir = path.Join(c.workdir, dir)
	}
	c.workdir = path.Clean(dir)
	if _, err := c.root.Lstat("." + c.workdir); errors.Is(err, fs.ErrNotExist) {
		if err := c.makeDir(ctx, c.workdir); err != nil {
			return err
		}
	}
	return c.buildahLogged(ctx, "config", "--workingdir="+c.workdir, containerName)
}

// makeDir makes a folder that the current user owns. It copies an empty one in, since the image may lack mkdir.
func (c *container) makeDir(ctx context.Context, dir string) error {
	empty, err := os.MkdirTemp(c.paths.workDir, "empty-")
	if err != nil {
		return err
	}
	defer os.Remove(empty)
	return c.buildahLogged(ctx, "copy", "--quiet", "--chown="+cmp.Or(c.user, rootUID), "--", containerName, empty, dir)
}

// buildahLogged runs Buildah with all of its output in the build's log.
func (c *container) buildahLogged(ctx context.Context, args ...string) error {
	return c.buildah(ctx, args, c.log, c.log)
}

// buildahOutput runs Buildah and returns its stdout.
func (c *container) buildahOutput(ctx context.Context, args ...string) ([]byte, error) {
	var stdout bytes.Buffer
	err := c.buildah(ctx, args, &stdout, c.log)
	return stdout.Bytes(), err
}
