package imagebuild

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"

	"helm-sandbox/internal/apis"
	"helm-sandbox/internal/core/steps"
)

// rootUID stands in for the user of an image that names none.
const rootUID = "0"

func (c *container) apply(ctx context.Context, step apis.BuildStep) error {
	step, err := steps.Reader{FromDockerfile: c.fromDockerfile}.Expand(step, c.settings.Env)
	if err != nil {
		return err
	}
	switch step.Type {
	case steps.Run:
		return c.runCommand(ctx, step.Arg(0), cmp.Or(step.Arg(1), c.settings.User, rootUID))
	case steps.Copy:
		return c.copyUpload(ctx, step)
	case steps.Env:
		c.settings.Env = steps.WithVariables(c.settings.Env, step)
		return nil
	case steps.User:
		c.settings.User = step.Arg(0)
		return ensureUser(c.root, step.Arg(0))
	case steps.Workdir:
		return c.setWorkdir(ctx, step.Arg(0))
	default:
		return fmt.Errorf("the type %q is not known", step.Type)
	}
}

func (c *container) runCommand(ctx context.Context, command, user string) error {
	if err := ensureUser(c.root, user); err != nil {
		return err
	}
	args := []string{"run", "--network=host", "--user=" + user, "--workingdir=" + path.Join("/", c.settings.WorkingDir)}
	for _, variable := range c.settings.Env {
		args = append(args, "--env="+variable)
	}
	program := steps.ExecForm(command)
	if program == nil {
		program = []string{shellOf(c.root), "-c", command}
	}
	return c.logged(ctx, slices.Concat(args, []string{"--", containerName}, program)...)
}

// shellOf prefers Bash: E2B's own builder has it, and the scripts that its SDKs write count on that.
func shellOf(root *os.Root) string {
	if exists(root, "bin/bash") {
		return "/bin/bash"
	}
	return "/bin/sh"
}

func exists(root *os.Root, name string) bool {
	_, err := root.Lstat(name)
	return err == nil
}

func (c *container) setWorkdir(ctx context.Context, dir string) error {
	c.settings.WorkingDir = path.Clean(c.absolute(dir))
	if exists(c.root, "."+c.settings.WorkingDir) {
		return nil
	}
	// It copies an empty folder in, since the image may lack mkdir.
	empty, err := os.MkdirTemp(c.paths.workDir, "empty-")
	if err != nil {
		return err
	}
	defer os.Remove(empty)
	owner := "--chown=" + cmp.Or(c.settings.User, rootUID)
	return c.logged(ctx, "copy", "--quiet", owner, "--", containerName, empty, c.settings.WorkingDir)
}

// absolute returns a path as seen from the root. It ends in a slash if the path can only be a folder.
func (c *container) absolute(name string) string {
	full := path.Join("/", c.settings.WorkingDir, name)
	if path.IsAbs(name) {
		full = path.Clean(name)
	}
	if base := path.Base(name); full != "/" && (strings.HasSuffix(name, "/") || base == "." || base == "..") {
		return full + "/"
	}
	return full
}
